// The product's form: what it holds, and the algorithms that it offers.

import { forgetChoices } from "./operands.js";
import { ask } from "./service.js";

const $ = (id) => document.getElementById(id);
const OPERANDS = ["a", "b", "c", "modulo"];
const CONTROLS = ["verb", "field", "algorithm", "threshold", "strict", ...OPERANDS];
const property = (id) => (id === "strict" ? "checked" : "value");

let formulas = [];
let latestOffer = 0;

/** The value of each control, by its id. */
export const formValues = () => Object.fromEntries(CONTROLS.map((id) => [id, $(id)[property(id)]]));

/** Sets the controls that `values` names, the algorithm among them. */
export function fillForm(values) {
  setAlgorithms([values.algorithm], values.algorithm);
  for (const [id, value] of Object.entries(values)) $(id)[property(id)] = value;
  OPERANDS.filter((operand) => operand in values).forEach(forgetChoices);
  $("modulo-label").hidden = $("verb").value !== "polymul";
  offerAlgorithms();
}

function setAlgorithms(ids, chosen) {
  const name = (id) => formulas.find((formula) => formula.id === id)?.name || id;
  const options = [...new Set(["auto", ...ids, chosen])].map((id) => new Option(name(id), id, false, id === chosen));
  $("algorithm").replaceChildren(...options);
}

/** The algorithms of this field and kind. The chosen one stays, so that the service can say why it is refused. */
async function offerAlgorithms() {
  const mine = ++latestOffer;
  const { algorithms = [] } = await ask(`fields/${encodeURIComponent($("field").value)}`).catch(() => ({}));
  if (mine !== latestOffer) return;
  const kinds = new Map(formulas.map((formula) => [formula.id, formula.kind]));
  const kind = $("verb").value === "polymul" ? "polynomial" : "matrix";
  const suits = (id) => id === "classical" || (kinds.get(id) ?? "polynomial") === kind;
  const stored = formulas.filter(({ id }) => id.startsWith("f-")).map(({ id }) => id);
  setAlgorithms([...algorithms, ...stored].filter(suits), $("algorithm").value);
}

export function offerFormulas(listed) {
  formulas = listed;
  offerAlgorithms();
}

$("verb").addEventListener("change", () => fillForm({ algorithm: "auto" }));
$("field").addEventListener("change", offerAlgorithms);
for (const operand of OPERANDS) $(operand).addEventListener("input", () => forgetChoices(operand));
