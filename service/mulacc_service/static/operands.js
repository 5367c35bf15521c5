// The service reads what was pasted. Where that is ambiguous, the user gets a question for the switch that settles it.

import { ask, Refusal } from "./service.js";

const questions = document.getElementById("questions");

/** For each switch: its question, and the answers that mean true and false. */
const SWITCHES = {
  header: ["the first row is", "labels or a size, to skip", "values"],
  index: ["the first column is", "row numbers, to skip", "values"],
  bits: ["a value is", "each digit", "each number between separators"],
};

function question(operand, key) {
  const [subject, ...answers] = SWITCHES[key];
  const fieldset = Object.assign(document.createElement("fieldset"), { name: `${operand}-${key}` });
  Object.assign(fieldset.dataset, { operand, key });
  fieldset.append(Object.assign(document.createElement("legend"), { textContent: `In ${operand}, ${subject}` }));
  answers.forEach((answer, i) => {
    const label = Object.assign(document.createElement("label"), { className: "check" });
    label.append(Object.assign(document.createElement("input"), { type: "radio", name: fieldset.name, value: !i }), answer);
    fieldset.append(label);
  });
  return fieldset;
}

const questionsOn = (operand) => [...questions.querySelectorAll(`[data-operand=${operand}]`)];

/** An answer holds for one text only. */
export function forgetAnswers(operand) {
  for (const fieldset of questionsOn(operand)) fieldset.remove();
}

/** The values and the shape of `text`, which is from the control `operand`. */
export async function readOperand(operand, text, field, vector) {
  if (!text.trim()) throw new Refusal(`${operand} is empty.`, "", `/${operand}`);
  const request = { field, text, vector };
  for (const fieldset of questionsOn(operand)) {
    const chosen = fieldset.querySelector(":checked");
    if (chosen) request[fieldset.dataset.key] = chosen.value === "true";
  }
  try {
    return await ask("read", JSON.stringify(request));
  } catch (error) {
    if (error.code === "unauthorized" || error.pointer === "/field" || !error.code) throw error;
    const isCurrent = text === document.getElementById(operand).value;
    for (const key of Object.keys(SWITCHES)) {
      const isNew = !questionsOn(operand).some(({ dataset }) => dataset.key === key);
      if (isCurrent && isNew && error.message.includes(`${key}=`)) questions.append(question(operand, key));
    }
    throw new Refusal(`${operand}: ${error.message}`, error.code, `/${operand}`);
  }
}
