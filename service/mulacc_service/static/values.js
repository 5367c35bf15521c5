// Nested lists of integers as text that can be pasted into the form. An integer past 2^53 is a string.

const bracketed = (values) =>
  Array.isArray(values[0]) ? `[${values.map(bracketed).join(",\n")}]` : `[${values.join(", ")}]`;

/** A row, a table in aligned columns, or with more axes, lists in brackets. */
export function formatValues(values) {
  if (!Array.isArray(values)) return String(values);
  if (!Array.isArray(values[0])) return values.join(" ");
  if (Array.isArray(values[0][0])) return bracketed(values);
  const width = values.flat().reduce((most, value) => Math.max(most, String(value).length), 0);
  return values.map((row) => row.map((value) => String(value).padStart(width)).join(" ")).join("\n");
}
