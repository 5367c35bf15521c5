// The service reads what was pasted. Where its refusal names a switch, the user gets that as a choice.

import { ask, Refusal } from "./service.js";

const choices = document.getElementById("choices");
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

/** A switch as a refusal names it: `bits=False (--no-bits, ?bits=false)`. */
const NAMED = /(pass )?\b(header|index|bits)=(True|False) \([^)]*\)/g;
const LABELS = {
  header: { True: "Skip the header", False: "Keep the first row" },
  index: { True: "Skip the first column", False: "Keep the first column" },
  bits: { True: "Each digit is a value", False: "Each number is a value" },
};

function offer(operand, key, value) {
  const name = `${operand}-${key}`;
  let group = choices.querySelector(`fieldset[name=${name}]`);
  if (!group) {
    group = choices.appendChild(element("fieldset", { name }));
    group.append(element("legend", { textContent: `To read ${operand}` }));
  }
  if (group.querySelector(`[value=${value}]`)) return;
  const label = group.appendChild(element("label", { className: "check" }));
  label.append(element("input", { type: "radio", name, value }), LABELS[key][value]);
}

/** A choice holds for one text only. */
export function forgetChoices(operand) {
  for (const group of choices.querySelectorAll(`fieldset[name^=${operand}-]`)) group.remove();
}

/** What `POST /read` answers for `text`, which is from the control `operand`. */
export async function readOperand(operand, text, field, vector) {
  if (!text.trim()) throw new Refusal(`${operand} is empty.`, "", `/${operand}`);
  const request = { field, text, vector };
  for (const { name, value } of choices.querySelectorAll(`[name^=${operand}-]:checked`)) {
    request[name.split("-")[1]] = value === "True";
  }
  try {
    return await ask("read", JSON.stringify(request));
  } catch (error) {
    if (["", "unauthorized", "busy"].includes(error.code) || error.pointer === "/field") throw error;
    const message = error.message.replace(NAMED, (_, verb, key, value) => {
      if (text === document.getElementById(operand).value) offer(operand, key, value);
      return `${verb ? "choose " : ""}“${LABELS[key][value]}”`;
    });
    throw new Refusal(`${operand}: ${message}`, error.code, `/${operand}`);
  }
}
