// Hovers and completions, which an editor gets from the engine.

import { autocompletion, type CompletionContext, type CompletionResult } from "@codemirror/autocomplete";
import type { Extension } from "@codemirror/state";
import { type EditorView, hoverTooltip, type Tooltip } from "@codemirror/view";
import { element } from "./dom";
import type { Engine } from "./engine";
import { offsets, placeOf } from "./positions";
import type { Pane } from "./protocol";

/** `settled` resolves once the engine has the present text. */
export function assistance(pane: Pane, engine: Engine, settled: () => Promise<void>): Extension {
  async function hover({ state }: EditorView, offset: number): Promise<Tooltip | null> {
    await settled();
    const found = await engine.call("hover", placeOf(pane, state.doc, offset));
    if (!found) return null;
    const { from, to } = offsets(state.doc, found.range);
    const paragraphs = found.blocks.map((block) => element(block.isCode ? "pre" : "p", "", block.text));
    return { pos: from, end: to, create: () => ({ dom: element("div", "hover", ...paragraphs) }) };
  }

  async function complete({ state, pos, explicit }: CompletionContext): Promise<CompletionResult | null> {
    await settled();
    const { range, items } = await engine.call("completions", placeOf(pane, state.doc, pos));
    const { from } = offsets(state.doc, range);
    const typed = state.sliceDoc(from, pos);
    const matching = items.filter((item) => item.text.toLowerCase().startsWith(typed.toLowerCase()));
    // After a whole word, Enter has to start a new line.
    if (!explicit && (typed === "" || matching.some((item) => item.text === typed))) return null;
    return {
      from,
      options: matching.map((item) => ({ label: item.text, detail: item.detail, type: item.kind })),
    };
  }

  return [
    hoverTooltip(hover),
    autocompletion({ override: [complete], icons: false, optionClass: (option) => `is-${option.type}` }),
  ];
}
