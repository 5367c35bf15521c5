// Steps through a formula's in-place program on symbols. A block is striped with the colours of what it holds.

import { ask } from "./service.js";
import { added, multiplied, ONE, rational, single, sumText } from "./sums.js";

const [choice, position, back, next, play] = ["formula", "position", "back", "next", "play"].map((id) =>
  document.getElementById(id),
);
const FIRST_HUE = { a: 10, b: 55, c: 100 };
const subscript = (number) => String(number).replace(/\d/g, (digit) => "₀₁₂₃₄₅₆₇₈₉"[digit]);

let schedule = null;
let timer = null;

/** For each of a, b and c: its columns, and its blocks with their variables, names and colours. */
function layout({ kind, shape: [m, k, n] }) {
  const sizes = kind === "matrix" ? { a: [m, k], b: [k, n], c: [m, n] } : { a: [1, m], b: [1, k], c: [1, m + k - 1] };
  return Object.entries(sizes).map(([operand, [rows, columns]]) => ({
    columns,
    blocks: Array.from({ length: rows * columns }, (_, i) => ({
      variable: operand + i,
      name: kind === "matrix"
        ? operand.toUpperCase() + subscript(Math.floor(i / columns) + 1) + subscript((i % columns) + 1)
        : operand + subscript(i),
      colour: `oklch(0.87 ${operand === "c" ? 0.04 : 0.1} ${FIRST_HUE[operand] + (360 * i) / (rows * columns)})`,
    })),
  }));
}

/** What every variable holds before the first step and after each, with the step in words. */
function trace(program, names) {
  const products = new Map();
  const states = [{ holds: Object.fromEntries([...names].map(([key, name]) => [key, single(name)])), step: {} }];
  for (const step of program) {
    const holds = { ...states.at(-1).holds };
    const [by, dst] = [rational(step.by ?? 1), names.get(step.dst)];
    const update = (name) => `${dst} ${by[0] < 0n ? "−=" : "+="} ${sumText(new Map([[name, [by[0] < 0n ? -by[0] : by[0], by[1]]]]))}`;
    let text;
    if (step.op === "add") {
      holds[step.dst] = added(holds[step.dst], holds[step.src], by);
      text = update(names.get(step.src));
    } else if (step.op === "scale") {
      holds[step.dst] = added(new Map(), holds[step.dst], by);
      text = `${dst} *= ${step.by}`;
    } else if (step.op === "swap") {
      [holds[step.dst], holds[step.src]] = [holds[step.src], holds[step.dst]];
      text = `swap ${dst} and ${names.get(step.src)}`;
    } else {
      const name = `P${subscript(products.size + 1)}`;
      products.set(name, multiplied(holds[step.left], holds[step.right]));
      holds[step.dst] = added(holds[step.dst], single(name), by);
      const factors = `(${sumText(holds[step.left])})·(${sumText(holds[step.right])})`;
      text = `${update(`${names.get(step.left)}·${names.get(step.right)}`)}, which is now ${name} = ${factors}`;
    }
    states.push({ holds, step, text });
  }
  return { states, products };
}

/** A sum with its products multiplied out, so that the last state shows the definition of c += a·b. */
function expanded(sum, products) {
  return [...sum].reduce((total, [name, by]) => added(total, products.get(name) ?? single(name), by), new Map());
}

function blockElement({ variable, name }, at) {
  const { states, products, colours } = schedule;
  const { holds, step } = states[at];
  const sum = at === states.length - 1 ? expanded(holds[variable], products) : holds[variable];
  const isOwn = (held) => held.size === 1 && String(held.get(name)) === String(ONE);
  const isInput = !variable.startsWith("c");
  const wasBorrowed = states.slice(0, at).some((state) => !isOwn(state.holds[variable]));

  const element = document.createElement("div");
  element.className = "block";
  element.dataset.variable = variable;
  element.classList.toggle("borrowed", isInput && !isOwn(sum));
  element.classList.toggle("target", step.dst === variable);
  element.classList.toggle("source", [step.src, step.left, step.right].includes(variable));
  const stripes = [...sum.keys()].filter((term) => colours.has(term)).map((term) => colours.get(term));
  const stops = stripes.map((colour, i) => `${colour} ${14 * i}px ${14 * (i + 1)}px`);
  element.style.background = stripes.length > 1 ? `repeating-linear-gradient(135deg, ${stops})` : stripes[0];
  const [content, caption] = [document.createElement("span"), document.createElement("small")];
  content.textContent = sumText(sum);
  caption.textContent = !isInput ? "" : !isOwn(sum) ? `${name} borrowed` : wasBorrowed ? "restored" : "";
  element.append(content, caption);
  return element;
}

function show(wanted) {
  if (!schedule) return;
  const last = schedule.states.length - 1;
  const at = Math.max(0, Math.min(wanted, last));
  position.value = at;
  [back.disabled, next.disabled] = [at === 0, at === last];
  if (at === last) pause();
  document.getElementById("step").textContent = at ? `${at}/${last}: ${schedule.states[at].text}` : `${last} steps`;
  const grids = schedule.operands.map(({ columns, blocks }) => {
    const grid = document.createElement("div");
    grid.className = "operand";
    grid.style.gridTemplateColumns = `repeat(${columns}, 1fr)`;
    grid.append(...blocks.map((block) => blockElement(block, at)));
    return grid;
  });
  document.getElementById("blocks").replaceChildren(...grids);
  const borrowed = document.querySelectorAll(".block.borrowed").length;
  const { products, additions, scalings } = schedule.counts;
  document.getElementById("borrowed").textContent =
    `Input blocks borrowed now: ${borrowed}. In all: ${products} products, ${additions} additions, ` +
    `${scalings} scalings and no temporary block.`;
}

function pause() {
  clearInterval(timer);
  [timer, play.textContent] = [null, "Play"];
}

async function load() {
  pause();
  const id = choice.value;
  const formula = await ask(`formulas/${encodeURIComponent(id)}`);
  if (id !== choice.value) return;
  const operands = layout(formula);
  const blocks = operands.flatMap((operand) => operand.blocks);
  const names = new Map(blocks.map((block) => [block.variable, block.name]));
  const colours = new Map(blocks.map((block) => [block.name, block.colour]));
  schedule = { operands, colours, counts: formula.counts, ...trace(formula.program, names) };
  position.max = formula.program.length;
  show(0);
}

const report = (error) => (document.getElementById("step").textContent = error.message);

/** Offer these formulas, and show the first. */
export function offerSchedules(formulas) {
  choice.replaceChildren(...formulas.map((formula) => new Option(formula.name || formula.id, formula.id)));
  load().catch(report);
}

function goTo(at) {
  pause();
  show(at);
}

choice.addEventListener("change", () => load().catch(report));
position.addEventListener("input", () => goTo(position.valueAsNumber));
back.addEventListener("click", () => goTo(position.valueAsNumber - 1));
next.addEventListener("click", () => goTo(position.valueAsNumber + 1));
play.addEventListener("click", () => {
  if (timer) return pause();
  show(next.disabled ? 0 : position.valueAsNumber + 1);
  [timer, play.textContent] = [setInterval(() => show(position.valueAsNumber + 1), 1200), "Pause"];
});
