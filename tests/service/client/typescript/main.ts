// Uses the generated types against a running service, and prints what it answered.
import createClient from "openapi-fetch";
import type { paths } from "./mulacc.js";

declare const process: { argv: string[] };
const [baseUrl, key] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });

// A product answers with its result, or with a job if one was asked for.
function result<T extends object>(data: T | undefined) {
  if (!data || !("metrics" in data)) throw new Error("there is no result");
  return data as Extract<T, { metrics: unknown }>;
}

const field = "GF(2^64-59)";
const a = [[String(2n ** 64n - 60n), String(2n ** 53n + 1n)]];
const b = [[String(2n ** 63n + 1n)], [3]];
const product = await client.POST("/matmul-acc", { body: { field, a, b } });

const params = { path: { name: "from-typescript" } };
await client.PUT("/buffers/{name}", { params, body: { field, values: [[5]] } });
const update = await client.POST("/matmul-acc", { body: { a, b, c: { buffer: params.path.name } } });
const stored = await client.GET("/buffers/{name}/data", { params });

const { error } = await client.POST("/matmul-acc", { body: { field, a, b: a } });

export function typesCatchMistakes() {
  // @ts-expect-error: b is required
  client.POST("/matmul-acc", { body: { field, a } });
  // @ts-expect-error: there is no such durability
  client.POST("/matmul-acc", { body: { field, a, b, durability: "some" } });
}

console.log(
  JSON.stringify({
    product: result(product.data).c,
    version: result(update.data).buffer?.version,
    stored: stored.data,
    error: [error?.status, error?.code],
  }),
);
