// The bit fields of an instruction, drawn as a manual would.

import { byId, element } from "./dom";
import type { BitField, Encoding, Explanation } from "./protocol";

/** How many colours the style sheet has for operands. */
const OPERAND_COLOURS = 4;

export function drawDiagram(explanation: Explanation | null): void {
  const diagram = byId("diagram", HTMLElement);
  if (!explanation) {
    diagram.replaceChildren(
      element("p", "hint", "Put the cursor on an instruction, or on a row of the table."),
    );
    return;
  }
  const { comment, encodings, forms } = explanation;
  diagram.replaceChildren(...encodings.map(drawEncoding));
  if (comment) diagram.append(element("p", "comment", comment));
  if (encodings.every((encoding) => encoding.words.length === 0) && forms.length > 0) {
    diagram.append(element("pre", "forms", forms.join("\n")));
  }
}

function drawEncoding({ text, hex, cycles, words }: Encoding): HTMLElement {
  const head = element("p", "head", element("code", "", text), element("code", "hex", hex));
  if (cycles) head.append(element("span", "cycles", cycles));
  return element("div", "encoding", head, element("div", "words", ...words.map(drawWord)));
}

function drawWord(fields: BitField[]): HTMLElement {
  const word = element("div", "word");
  const width = fields.reduce((sum, field) => sum + field.bits.length, 0);
  let lowest = width;
  for (const field of fields) {
    lowest -= field.bits.length;
    word.append(drawField(field, lowest));
  }
  word.style.setProperty("--bits", String(width));
  word.classList.toggle("is-wide", width > 16);
  return word;
}

function drawField({ label, operand, bits }: BitField, lowest: number): HTMLElement {
  const highest = lowest + bits.length - 1;
  const numbers = highest === lowest ? [lowest] : [highest, lowest];
  const name = label === "_" ? "unused" : label;
  const field = element(
    "div",
    operand === null ? "field" : `field operand-${operand % OPERAND_COLOURS}`,
    element("div", "numbers", ...numbers.map((number) => element("span", "", String(number)))),
    element("div", "bits", ...[...bits].map((bit) => element("span", "", bit))),
    element("div", "label", name),
  );
  field.style.flexGrow = String(bits.length);
  field.title = `${name || "Fixed"}: ${highest === lowest ? "bit" : "bits"} ${numbers.join(" to ")}`;
  return field;
}
