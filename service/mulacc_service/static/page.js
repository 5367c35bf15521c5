// Runs the form's product, and shows its answer. Whatever a user or the service wrote goes into the page as text.

import { BLANK, EXAMPLES } from "./examples.js";
import { fillForm, formValues, offerFormulas } from "./form.js";
import { readOperand } from "./operands.js";
import { offerSchedules } from "./schedule.js";
import { ask, curlCommand, Refusal } from "./service.js";
import { formatValues } from "./values.js";

const $ = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString("en");
const SAVED = `mulacc ${location.pathname}`;

let latestRun = 0;
let answered = null; // the form's values, as JSON, that the answer on show belongs to

const isCurrent = () => answered === JSON.stringify(formValues());
const markStale = () => ($("stale").hidden = !answered || isCurrent());

/** The body of the product's request, and the shape that each operand was read as. */
async function request(form) {
  const [body, shapes, isPolynomial] = [{ field: form.field }, [], form.verb === "polymul"];
  const optional = isPolynomial ? ["c", "modulo"] : ["c"];
  let letter;
  for (const operand of ["a", "b", ...optional.filter((name) => form[name].trim())]) {
    const { values, shape, variable } = await readOperand(operand, form[operand], form.field, isPolynomial);
    letter ??= variable;
    if (variable && variable !== letter) {
      throw new Refusal(`${operand} is in ${variable}, but another operand is in ${letter}: use one letter.`, "", `/${operand}`);
    }
    body[operand] = values;
    shapes.push(`${operand}: ${shape.join("×")}`);
  }
  if (form.algorithm !== "auto") body.algorithm = form.algorithm;
  if (form.threshold) body.threshold = Number(form.threshold);
  if (form.strict) body.workspace_bytes = 0;
  return { body: JSON.stringify(body), shapes };
}

function showResult({ c, metrics: { operations, memory, plan, seconds, advice } }, shapes) {
  $("result").textContent = formatValues(c);
  for (const [id, amount] of [["mul", operations.mul], ["classical", operations.classical_mul]]) {
    $(id).textContent = count(amount);
    $(`${id}-bar`).max = Math.max(operations.mul, operations.classical_mul, 1);
    $(`${id}-bar`).value = amount;
  }
  $("other").textContent = `${count(operations.add)} additions, ${count(operations.sca)} scalings`;
  $("shapes").textContent = shapes.join(", ");
  $("memory").textContent = `${count(memory.operand_bytes)} bytes of operands, ${count(memory.workspace_bytes)} of workspace`;
  $("plan").textContent = `${plan}; ${(1000 * seconds).toPrecision(2)} ms${advice ? `. ${advice}` : ""}`;
}

function showText(id, text, holder = id) {
  $(id).textContent = text ?? "";
  $(holder).hidden = !text;
}

/** The outcome of a run on `form`: a `result` or an `error`. With no form, nothing. */
function show({ form, result, error, shapes, command }) {
  const needsKey = error?.code === "unauthorized";
  if (needsKey) $("key-form").hidden = false;
  showText("key-error", needsKey && $("key").value ? error.message : null);
  showText("error", error?.message);
  showText("result-field", result && `in ${result.field}`);
  showText("curl", command, "request");
  if (result) showResult(result, shapes);
  [$("success").hidden, $("empty").hidden] = [!result, !!form];
  for (const control of $("product").elements) {
    control.ariaInvalid = control.id === error?.pointer?.split("/")[1] ? "true" : null;
  }
  answered = JSON.stringify(form);
  markStale();
  $("answer").ariaBusy = "false";
}

/** With `reveal`, what the user has to see next is brought into view, which a narrow screen needs. */
async function run({ reveal }) {
  const [mine, form] = [++latestRun, formValues()];
  const [path, outcome] = [`${form.verb}-acc`, { form }];
  $("answer").ariaBusy = "true";
  try {
    const { body, shapes } = await request(form);
    Object.assign(outcome, { shapes, command: curlCommand(path, body) });
    outcome.result = await ask(path, body);
  } catch (error) {
    outcome.error = error;
  }
  if (mine !== latestRun) return;
  show(outcome);
  if (reveal) $(outcome.error?.code === "unauthorized" ? "key-form" : "answer").scrollIntoView({ block: "nearest" });
}

function clear() {
  latestRun++;
  fillForm({ ...BLANK, example: "" });
  show({});
}

function loadExample() {
  fillForm({ ...BLANK, ...EXAMPLES[$("example").value] });
  run({ reveal: false });
}

async function loadCatalogues() {
  const [fields, listed] = await Promise.all([ask("fields"), ask("formulas")]);
  $("key-form").hidden = true;
  const spellings = ["GF(17)", "GF(2^61-1)", "GF(2^8)", "Z/2^64", "Z", ...Object.keys(fields.names)];
  $("fields").replaceChildren(...spellings.map((spelling) => new Option(spelling)));
  const formulas = listed.formulas.filter((formula) => formula.kind !== "bilinear");
  offerSchedules(formulas);
  offerFormulas(formulas);
}

/** Any failure but a missing key is left for the product to show. */
const connect = () => loadCatalogues().catch(({ code }) => ($("key-form").hidden &&= code !== "unauthorized"));

/** A browser would restore only some of the controls, so the page keeps them all itself, for this tab. */
function save() {
  sessionStorage.removeItem(SAVED);
  const form = { ...formValues(), example: $("example").value };
  sessionStorage.setItem(SAVED, JSON.stringify({ form, wasRun: isCurrent() }));
}

function start() {
  try {
    const { form, wasRun } = JSON.parse(sessionStorage.getItem(SAVED));
    fillForm(form);
    if (wasRun) run({ reveal: false });
  } catch {
    $("example").selectedIndex = 1; // Nothing was saved, or the browser allows no storage.
    loadExample();
  }
}

$("example").append(...Object.keys(EXAMPLES).map((title) => new Option(title)));
$("example").addEventListener("change", loadExample);
$("clear").addEventListener("click", clear);
$("choices").addEventListener("change", () => run({ reveal: true }));
$("product").addEventListener("input", ({ target }) => {
  if (target.id !== "example") $("example").value = "";
  markStale();
});
$("product").addEventListener("change", markStale);
$("product").addEventListener("submit", (event) => {
  event.preventDefault();
  run({ reveal: true });
});
$("key-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  await connect();
  run({ reveal: true });
});
addEventListener("pagehide", save);
connect();
start();
