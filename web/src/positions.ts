// Between the engine's lines and columns and the editor's offsets.

import type { Text } from "@codemirror/state";
import type { Pane, Place, Range } from "./protocol";

/** The line with this number, counted from 0, or else the last. */
export function lineAt(text: Text, number: number) {
  return text.line(Math.min(number + 1, text.lines));
}

export function offsets(text: Text, range: Range): { from: number; to: number } {
  const offset = (number: number, column: number) => {
    const line = lineAt(text, number);
    return Math.min(line.from + column, line.to);
  };
  return { from: offset(range[0], range[1]), to: offset(range[2], range[3]) };
}

export function placeOf(pane: Pane, text: Text, offset: number): Place {
  const line = text.lineAt(offset);
  return { pane, line: line.number - 1, column: offset - line.from };
}
