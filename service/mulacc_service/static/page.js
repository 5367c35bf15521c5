// The form and its answer. Whatever a user or the service wrote goes into the page as text, never as markup.

import { BLANK, EXAMPLES } from "./examples.js";
import { formatValues, parseOperand } from "./operands.js";
import { offerSchedules } from "./schedule.js";
import { ask, curlCommand } from "./service.js";

const $ = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");
const isPolynomial = () => $("verb").value === "polymul";

let formulas = [];
let latestRun = 0;
let latestOffer = 0;

function request() {
  const body = { field: $("field").value };
  for (const name of ["a", "b", "c"]) {
    if (name !== "c" || $(name).value.trim()) body[name] = parseOperand(name, $(name).value, isPolynomial());
  }
  if ($("algorithm").value !== "auto") body.algorithm = $("algorithm").value;
  if ($("threshold").value) body.threshold = $("threshold").valueAsNumber;
  if (isPolynomial() && $("modulo").value.trim()) body.modulo = $("modulo").value;
  if ($("strict").checked) body.workspace_bytes = 0;
  return JSON.stringify(body);
}

function showAnswer({ field, c, metrics: { operations, memory, plan, seconds, advice } }) {
  $("result-field").textContent = `in ${field}`;
  $("result").textContent = formatValues(c);
  for (const [id, amount] of [["mul", operations.mul], ["classical", operations.classical_mul]]) {
    $(id).textContent = count(amount);
    $(`${id}-bar`).max = Math.max(operations.mul, operations.classical_mul, 1);
    $(`${id}-bar`).value = amount;
  }
  $("other").textContent = `${count(operations.add)} additions, ${count(operations.sca)} scalings`;
  $("memory").textContent = `${count(memory.operand_bytes)} bytes of operands, ${count(memory.workspace_bytes)} of workspace`;
  $("plan").textContent = `${plan}; ${(1000 * seconds).toPrecision(2)} ms${advice ? `. ${advice}` : ""}`;
}

function showError({ message, pointer }) {
  $("result-field").textContent = "";
  $("error").textContent = message;
  $("product").elements.namedItem(pointer?.split("/")[1])?.setAttribute("aria-invalid", "true");
}

async function run() {
  const [mine, path] = [++latestRun, `${$("verb").value}-acc`];
  for (const control of $("product").elements) control.removeAttribute("aria-invalid");
  $("answer").ariaBusy = "true";
  let body, answer, error;
  try {
    body = request();
    answer = await ask(path, body);
  } catch (caught) {
    error = caught;
  }
  if (mine !== latestRun) return;
  if (error) showError(error);
  else showAnswer(answer);
  $("curl").textContent = body ? curlCommand(path, body) : "";
  [$("error").hidden, $("success").hidden, $("request").hidden] = [!error, !!error, !body];
  $("answer").ariaBusy = "false";
}

function setAlgorithms(options, chosen) {
  $("algorithm").replaceChildren(...options.map(([id, name]) => new Option(name, id, false, id === chosen)));
}

/** The algorithms of this field and kind. The chosen one stays, so that the service can say why it is refused. */
async function offerAlgorithms() {
  const mine = ++latestOffer;
  const field = await ask(`fields/${encodeURIComponent($("field").value)}`).catch(() => ({ algorithms: [] }));
  if (mine !== latestOffer) return;
  const kinds = new Map(formulas.map((formula) => [formula.id, formula.kind]));
  const kind = isPolynomial() ? "polynomial" : "matrix";
  const suits = (id) => id === "classical" || (kinds.get(id) ?? "polynomial") === kind;
  const stored = formulas.filter(({ id }) => id.startsWith("f-")).map(({ id }) => id);
  const chosen = $("algorithm").value;
  const ids = new Set(["auto", ...[...field.algorithms, ...stored].filter(suits), chosen]);
  setAlgorithms([...ids].map((id) => [id, formulas.find((formula) => formula.id === id)?.name || id]), chosen);
}

function changeKind(algorithm) {
  $("modulo-label").hidden = !isPolynomial();
  setAlgorithms([[algorithm, algorithm]], algorithm);
  offerAlgorithms();
}

function loadExample() {
  const example = { ...BLANK, ...EXAMPLES[$("example").value] };
  for (const [id, value] of Object.entries(example)) $(id)[id === "strict" ? "checked" : "value"] = value;
  changeKind(example.algorithm);
  run();
}

async function loadCatalogues() {
  const [fields, listed] = await Promise.all([ask("fields"), ask("formulas")]);
  $("key-form").hidden = true;
  const spellings = ["GF(17)", "GF(2^61-1)", "GF(2^8)", "Z/2^64", "Z", ...Object.keys(fields.names)];
  $("fields").replaceChildren(...spellings.map((spelling) => new Option(spelling)));
  formulas = listed.formulas.filter((formula) => formula.kind !== "bilinear");
  offerSchedules(formulas);
  offerAlgorithms();
}

/** A failure here is the same as the product's, which is shown. */
const connect = () => loadCatalogues().catch(() => {});

$("example").append(...Object.keys(EXAMPLES).map((title) => new Option(title)));
$("example").addEventListener("change", loadExample);
$("verb").addEventListener("change", () => changeKind("auto"));
$("field").addEventListener("change", offerAlgorithms);
$("product").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});
$("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  connect();
  run();
});
connect();
loadExample();
