// Sums of named terms with rational coefficients, as a Map from name to [numerator, denominator] in BigInt.

const gcd = (x, y) => (y ? gcd(y, x % y) : x < 0n ? -x : x);
const lowest = (p, q) => [p / gcd(p, q), q / gcd(p, q)];
const times = ([p, q], [r, s]) => lowest(p * r, q * s);

export const ONE = [1n, 1n];

export function rational(text) {
  const [p, q = 1] = String(text).split("/");
  return [BigInt(p), BigInt(q)];
}

export const single = (name) => new Map([[name, ONE]]);

/** sum + by·other */
export function added(sum, other, by) {
  const result = new Map(sum);
  for (const [name, coefficient] of other) {
    const [[p, q], [r, s]] = [result.get(name) ?? [0n, 1n], times(by, coefficient)];
    result.set(name, lowest(p * s + r * q, q * s));
    if (result.get(name)[0] === 0n) result.delete(name);
  }
  return result;
}

export function multiplied(left, right) {
  return new Map([...left].flatMap(([x, p]) => [...right].map(([y, q]) => [`${x}·${y}`, times(p, q)])));
}

export function sumText(sum) {
  const terms = [...sum].map(([name, [p, q]]) => {
    const size = `${p < 0n ? -p : p}${q === 1n ? "" : `/${q}`}`;
    return `${p < 0n ? "−" : "+"}\u00a0${size === "1" ? "" : `${size}\u00a0`}${name}`;
  });
  return terms.join(" ").replace(/^\+\u00a0/, "").replace(/^−\u00a0/, "−") || "0";
}
