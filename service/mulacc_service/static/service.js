// Requests to the service that served the page. Paths are relative, so a proxy may put it under a prefix.

const key = () => document.getElementById("key").value.trim();

/** `code` and `pointer` are those of the service's problem document. */
export class Refusal extends Error {
  constructor(detail, code = "", pointer = "") {
    super(detail);
    Object.assign(this, { code, pointer });
  }
}

/** Names a character that may have come along when the key was copied, since the input shows only dots. */
function refusedKey() {
  if (!key()) return new Refusal("This server needs a key.", "unauthorized");
  const characters = [...key()];
  const at = characters.findIndex((character) => /[^!-~]/.test(character));
  const point = characters[at]?.codePointAt(0).toString(16).toUpperCase().padStart(4, "0");
  const hint = point ? ` Its character ${at + 1} is U+${point}, which may have come with copying.` : "";
  return new Refusal(`The key is wrong.${hint}`, "unauthorized");
}

/** The JSON of the answer: to a GET, or with `body` to a POST. */
export async function ask(path, body) {
  // A header holds bytes, and no control character.
  if (/[\0-\x1f\x7f]/.test(key())) throw refusedKey();
  const headers = { "Content-Type": "application/json" };
  if (key()) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key()))}`;
  const response = await fetch(path, { method: body ? "POST" : "GET", headers, body }).catch(() => {
    throw new Refusal("The service did not answer.");
  });
  if (response.status === 401) throw refusedKey();
  const answer = await response.json().catch(() => null);
  if (response.ok && answer) return answer;
  throw new Refusal(answer?.detail ?? `The service answered ${response.status}.`, answer?.code, answer?.pointer);
}

/** The command names the key's variable, and never holds the key. */
export function curlCommand(path, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const authorization = key() ? ' -H "Authorization: Bearer $MULACC_API_KEY"' : "";
  const url = quoted(new URL(path, document.baseURI).href);
  return `curl -sS ${url}${authorization} \\\n  -H 'Content-Type: application/json' \\\n  -d ${quoted(body)}`;
}
