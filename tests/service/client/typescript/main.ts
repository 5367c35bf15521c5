// Uses the generated types against a running service, in Node or in a page, and gives what it answered.
import createClient, { type Client } from "openapi-fetch";
import { examples } from "./examples.js";
import type { paths } from "./mulacc.js";

// A product answers with its result, or with a job if one was asked for.
function result<T extends object>(data: T | undefined) {
  if (!data || !("metrics" in data)) throw new Error("there is no result");
  return data as Extract<T, { metrics: unknown }>;
}

function expect(found: unknown, expected: unknown) {
  if (JSON.stringify(found) !== JSON.stringify(expected)) throw new Error(`${JSON.stringify(found)} is not ${expected}`);
}

async function otherRoutes(client: Client<paths>) {
  for (const call of examples(client)) expect((await call).response.status, 200);

  const path = { name: "T" }, params = { path }, bodySerializer = (body: string) => body;
  await client.PUT("/buffers/{name}/data", { params: { path, query: { field: "7" } }, body: "1,2\n3,4\n", bodySerializer });
  await client.PATCH("/buffers/{name}/data", { params: { path, query: { rows: "1:" } }, body: "5,6\n", bodySerializer });
  expect((await client.POST("/buffers/{name}/copy", { params, body: { to: "U" } })).data?.shape, [2, 2]);
  expect((await client.GET("/buffers/{name}", { params })).data?.version, 2);
  expect((await client.GET("/buffers", { params: { query: { after: "T", limit: 1 } } })).data?.buffers[0].name, "U");
  expect((await client.GET("/buffers/{name}/data.csv", { params, parseAs: "text" })).data, "1,2\n5,6\n");
  const tag = (await client.HEAD("/buffers/{name}/data", { params })).response.headers.get("ETag") ?? "";
  const header = { Range: "bytes=-2", "If-Match": tag };
  const end = await client.GET("/buffers/{name}/data.npy", { params: { path, header }, parseAs: "arrayBuffer" });
  expect([...new Uint8Array(end.data!)], [5, 6]);
  const query = { dtype: "int8", sparse: true } as const;
  const sparse = await client.PUT("/buffers/{name}/data", { params: { path, query }, body: "0,6\n0,0\n", bodySerializer });
  expect([sparse.data?.dtype, sparse.data?.entries], ["int8", 1]);
  expect((await client.GET("/buffers/{name}/data.mtx", { params, parseAs: "text" })).data?.endsWith("1 2 -1\n"), true);
  expect((await client.DELETE("/buffers/{name}", { params })).response.status, 204);

  // A form. The schema calls a file a string, so the serializer makes the operands into files.
  function asForm(body: Record<string, unknown>) {
    const form = new FormData();
    for (const [key, value] of Object.entries(body)) form.set(key, key.length > 1 ? `${value}` : new Blob([`${value}`]));
    return form;
  }
  const form = { body: { field: "7", a: "1,2\n", b: "3\n4\n" }, bodySerializer: asForm };
  expect(result((await client.POST("/matmul-acc", form)).data).c, [[4]]);
  const file = await client.POST("/npy/{verb}", { ...form, params: { path: { verb: "matmul-acc" } }, parseAs: "arrayBuffer" });
  expect([new Uint8Array(file.data!).at(-1), JSON.parse(file.response.headers.get("Mulacc-Metrics")!).threads], [4, 1]);

  const body = { field: 7, a: "1+x", b: [2] };
  const started = await client.POST("/polymul-acc", { body, params: { header: { Prefer: "respond-async" } } });
  const job = { params: { path: { id: started.response.headers.get("Location")!.split("/")[2] } } };
  expect((await client.DELETE("/jobs/{id}", job)).data?.id, (await client.GET("/jobs/{id}", job)).data?.id);
  expect((await client.GET("/jobs")).data?.jobs.at(-1)?.id, job.params.path.id);

  const made = await client.POST("/formulas", { body: { alpha: [[3]], beta: [[1]], mu: [[1]] } });
  const formula = { params: { path: { id: made.data!.id } } };
  expect((await client.GET("/formulas/{id}", formula)).data?.id, (await client.GET("/formulas")).data?.formulas.at(-1)?.id);
  expect((await client.DELETE("/formulas/{id}", formula)).response.status, 204);

  expect((await client.GET("/fields/{spec}", { params: { path: { spec: "aes" } } })).data?.degree, 8);
  expect((await client.POST("/read", { body: { field: 7, text: "1,2\n3,4\n" } })).data?.shape, [2, 2]);
  expect((await client.GET("/fields")).data?.names.kyber, "GF(3329)");
  expect((await client.GET("/backup", { parseAs: "blob" })).data!.size % 512, 0);
  expect((await client.GET("/metrics", { parseAs: "text" })).data?.includes("mulacc_"), true);
  expect([(await client.GET("/healthz")).data?.status, (await client.GET("/readyz")).data?.status], ["ok", "ok"]);
}

export function typesCatchMistakes(client: Client<paths>) {
  // @ts-expect-error: b is required
  client.POST("/matmul-acc", { body: { field: 7, a: [1] } });
  // @ts-expect-error: there is no such durability
  client.POST("/matmul-acc", { body: { field: 7, a: [1], b: [1], durability: "some" } });
}

export async function main(baseUrl: string, key: string) {
  const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });
  const asked: string[][] = [];
  client.use({ onRequest: ({ request, schemaPath }) => void asked.push([request.method, schemaPath]) });

  const field = "GF(2^64-59)";
  const a = [[String(2n ** 64n - 60n), String(2n ** 53n + 1n)]];
  const b = [[String(2n ** 63n + 1n)], [3]];
  const product = await client.POST("/matmul-acc", { body: { field, a, b } });

  const params = { path: { name: "from-typescript" } };
  await client.PUT("/buffers/{name}", { params, body: { field, values: [[5]] } });
  const update = await client.POST("/matmul-acc", { body: { a, b, c: { buffer: params.path.name } } });
  const stored = await client.GET("/buffers/{name}/data", { params });

  const { error } = await client.POST("/matmul-acc", { body: { field, a, b: a } });
  await otherRoutes(client);

  return {
    product: result(product.data).c,
    version: result(update.data).buffer?.version,
    stored: stored.data,
    error: [error?.status, error?.code],
    asked,
  };
}
