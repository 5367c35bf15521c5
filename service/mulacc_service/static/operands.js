// Between text and nested lists of integers. An integer past 2^53 is a string, so nothing is rounded.

import { Refusal } from "./service.js";

const INTEGER = /^(["']?)([+-]?)(0x[0-9a-f]+|\d+)(?:\.0?)?\1$/i;

function integer(token, place) {
  const match = INTEGER.exec(token);
  if (!match) throw new Error(`${place}: ${token ? `“${token}” is not an integer` : "a value is missing"}`);
  const value = match[2] === "-" ? -BigInt(match[3]) : BigInt(match[3]);
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

function table(lines) {
  const delimiter = [";", ",", "\t"].find((mark) => lines.some((line) => line.includes(mark)));
  return lines.flatMap((line, i) => {
    if (!line.trim()) return [];
    const cells = delimiter ? line.split(delimiter) : line.trim().split(/ +/);
    return [cells.map((cell, j) => integer(cell.trim(), `line ${i + 1}, column ${j + 1}`))];
  });
}

/** The lists at the top: one for JSON or NumPy, and one a row for Sage. */
function lists(lines) {
  const open = [[]];
  let previous = "[";
  lines.forEach((line, i) => {
    for (const { 0: token, index } of line.matchAll(/[[\],]|[^[\], \t]+/g)) {
      const place = `line ${i + 1}, column ${index + 1}`;
      if (token === "[") open.push([]);
      else if (open.length === 1) throw new Error(`${place}: “${token}” is outside the brackets`);
      else if (token === "]") open.at(-2).push(open.pop());
      else if (token !== ",") open.at(-1).push(integer(token, place));
      else if ("[,".includes(previous)) throw new Error(`${place}: a value is missing`);
      previous = token;
    }
  });
  if (open.length > 1) throw new Error("a bracket is not closed");
  return open[0];
}

export function parseOperand(name, text, isPolynomial) {
  const lines = text.replace(/[−–]/g, "-").split(/\r?\n/);
  try {
    if (text.trim().startsWith("[")) {
      const found = lists(lines);
      return found.length === 1 ? found[0] : found;
    }
    const rows = table(lines);
    if (!rows.length) throw new Error("there are no values");
    return isPolynomial && (rows.length === 1 || rows.every((row) => row.length === 1)) ? rows.flat() : rows;
  } catch (error) {
    throw new Refusal(`${name}: ${error.message}`, `/${name}`);
  }
}

/** In aligned columns, as `parseOperand` reads them. */
export function formatValues(values) {
  if (!Array.isArray(values)) return String(values);
  if (!Array.isArray(values[0])) return values.join(" ");
  if (Array.isArray(values[0][0])) return values.map(formatValues).join("\n\n");
  const width = values.flat().reduce((most, value) => Math.max(most, String(value).length), 0);
  return values.map((row) => row.map((value) => String(value).padStart(width)).join(" ")).join("\n");
}
