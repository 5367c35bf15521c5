// Requests to the service that served the page. Paths are relative, so a proxy may put it under a prefix.

const key = document.getElementById("key");

export class Refusal extends Error {
  constructor(detail, pointer = "") {
    super(detail);
    this.pointer = pointer;
  }
}

/** The JSON of the answer: to a GET, or with `body` to a POST. */
export async function ask(path, body) {
  const headers = { "Content-Type": "application/json" };
  if (key.value) headers.Authorization = `Bearer ${key.value.trim()}`;
  const response = await fetch(path, { method: body ? "POST" : "GET", headers, body }).catch(() => {
    throw new Refusal("The service did not answer.");
  });
  if (response.status === 401) document.getElementById("key-form").hidden = false;
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  throw new Refusal(answer?.detail ?? `The service answered ${response.status}.`, answer?.pointer);
}

/** The command names the key's variable, and never holds the key. */
export function curlCommand(path, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const authorization = key.value ? ' -H "Authorization: Bearer $MULACC_API_KEY"' : "";
  const url = quoted(new URL(path, document.baseURI).href);
  return `curl -sS ${url}${authorization} \\\n  -H 'Content-Type: application/json' \\\n  -d ${quoted(body)}`;
}
