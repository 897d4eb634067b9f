// What is drawn on and beside an editor's text: colours, bytes, breakpoints and the line that runs next.

import {
  type EditorState,
  type Extension,
  RangeSet,
  type RangeValue,
  StateEffect,
  StateField,
  type Text,
} from "@codemirror/state";
import { Decoration, EditorView, GutterMarker, gutter, gutterLineClass } from "@codemirror/view";
import { element } from "./dom";
import { lineAt, offsets } from "./positions";
import type { Decorations, LineCode } from "./protocol";

/** How many characters of bytes fit beside a line. */
const HEX_WIDTH = 11;

/** Ranges that move with the text until they are replaced. */
function rangeField<T extends RangeValue>() {
  const replace = StateEffect.define<RangeSet<T>>();
  const field = StateField.define<RangeSet<T>>({
    create: () => RangeSet.empty,
    update(ranges, transaction) {
      const replacement = transaction.effects.findLast((effect) => effect.is(replace));
      return replacement ? replacement.value : ranges.map(transaction.changes);
    },
  });
  return { field, replace };
}

const colours = rangeField<Decoration>();
const bytes = rangeField<GutterMarker>();
const breakpoints = rangeField<GutterMarker>();
const nextLine = rangeField<Decoration>();

class Bytes extends GutterMarker {
  constructor(readonly code: LineCode) {
    super();
  }

  override eq(other: Bytes): boolean {
    return this.code.address === other.code.address && this.code.hex === other.code.hex;
  }

  override toDOM(): Node {
    const { address, hex } = this.code;
    const cut = hex.lastIndexOf(" ", HEX_WIDTH - 1);
    const shown = hex.length > HEX_WIDTH && cut > 0 ? `${hex.slice(0, cut)}…` : hex;
    const marker = element(
      "span",
      "",
      element("span", "address", address),
      " ",
      element("span", "hex", shown),
    );
    marker.title = hex;
    return marker;
  }
}

class Breakpoint extends GutterMarker {
  override elementClass = "breakpoint";
}

export const marks: Extension = [
  [colours.field, bytes.field, breakpoints.field, nextLine.field],
  EditorView.decorations.from(colours.field),
  EditorView.decorations.from(nextLine.field),
  gutterLineClass.from(breakpoints.field),
  gutter({ class: "bytes", markers: (view) => view.state.field(bytes.field) }),
];

export function showDecorations(text: Text, { highlights, code }: Decorations): StateEffect<unknown>[] {
  const coloured = highlights.flatMap(([range, kind]) => {
    const { from, to } = offsets(text, range);
    return from < to ? [Decoration.mark({ class: `is-${kind}` }).range(from, to)] : [];
  });
  const firstOfEachLine = code.filter((run, index) => run.line !== code[index - 1]?.line);
  const markers = firstOfEachLine.map((run) => new Bytes(run).range(lineAt(text, run.line).from));
  return [colours.replace.of(Decoration.set(coloured)), bytes.replace.of(RangeSet.of(markers))];
}

export function showNextLine(text: Text, line: number | null): StateEffect<unknown> {
  const marked =
    line === null ? [] : [Decoration.line({ class: "next-line" }).range(lineAt(text, line).from)];
  return nextLine.replace.of(Decoration.set(marked));
}

/** Counted from 0, in order. */
export function breakpointLines(state: EditorState): number[] {
  const lines = new Set<number>();
  for (const cursor = state.field(breakpoints.field).iter(); cursor.value; cursor.next()) {
    lines.add(state.doc.lineAt(cursor.from).number - 1);
  }
  return [...lines];
}

export function showBreakpoints(text: Text, lines: number[]): StateEffect<unknown> {
  const markers = lines.map((line) => new Breakpoint().range(lineAt(text, line).from));
  return breakpoints.replace.of(RangeSet.of(markers, true));
}
