// One of the page's editors.

import { acceptCompletion } from "@codemirror/autocomplete";
import {
  defaultKeymap,
  history,
  historyKeymap,
  indentLess,
  indentMore,
  isolateHistory,
} from "@codemirror/commands";
import { nextDiagnostic, setDiagnostics } from "@codemirror/lint";
import { countColumn, EditorState, type Extension } from "@codemirror/state";
import {
  drawSelection,
  EditorView,
  highlightActiveLine,
  highlightSpecialChars,
  keymap,
  lineNumbers,
  tooltips,
  type ViewUpdate,
} from "@codemirror/view";
import { byId } from "./dom";
import { breakpointLines, marks, showBreakpoints, showDecorations, showNextLine } from "./marks";
import { lineAt, offsets, placeOf } from "./positions";
import type { Decorations, Pane, Place, Range } from "./protocol";

const TAB_WIDTH = 8;
/** For so long after Escape, Tab moves the focus. */
const TAB_RELEASE_MS = 3000;

export interface Listener {
  onEdit(): void;
  onCursor(editor: Editor): void;
  onBreakpoints(): void;
  onDefinition(place: Place): void;
}

export class Editor {
  readonly #view: EditorView;
  readonly #listener: Listener;

  constructor(
    readonly pane: Pane,
    listener: Listener,
    assistance: Extension,
  ) {
    this.#listener = listener;
    const onClick = (_view: EditorView, line: { from: number }) => this.#toggleBreakpoint(line.from);
    this.#view = new EditorView({
      parent: byId(`${pane}-editor`, HTMLElement),
      extensions: [
        lineNumbers({ domEventHandlers: { click: onClick } }),
        marks,
        assistance,
        [history(), drawSelection(), highlightActiveLine(), highlightSpecialChars()],
        tooltips({ parent: document.body }),
        this.#keys(),
        EditorState.tabSize.of(TAB_WIDTH),
        EditorState.readOnly.of(pane === "assembly"),
        EditorView.contentAttributes.of({ "aria-label": `The ${pane}` }),
        EditorView.updateListener.of((update) => this.#notice(update)),
      ],
    });
  }

  #keys(): Extension {
    const goToDefinition = () => {
      this.#listener.onDefinition(this.cursor);
      return true;
    };
    // The editor does this itself only if Escape has nothing else to do, such as to drop a selection.
    const releaseTab = (view: EditorView) => {
      view.setTabFocusMode(TAB_RELEASE_MS);
      return false;
    };
    return keymap.of([
      { key: "Escape", run: releaseTab },
      { key: "Tab", run: (view) => acceptCompletion(view) || insertTab(view), shift: indentLess },
      { key: "F2", run: goToDefinition },
      { key: "F8", run: nextDiagnostic },
      { key: "F9", run: ({ state }) => this.#toggleBreakpoint(state.selection.main.head) },
      // That key runs the program.
      ...defaultKeymap.filter((binding) => binding.key !== "Mod-Enter"),
      ...historyKeymap,
    ]);
  }

  #notice(update: ViewUpdate): void {
    if (update.docChanged && this.pane !== "assembly") this.#listener.onEdit();
    if (update.view.hasFocus && (update.selectionSet || update.focusChanged)) this.#listener.onCursor(this);
  }

  get text(): string {
    return this.#view.state.doc.toString();
  }

  /** Replaces the text, in a step that can be undone. */
  set text(text: string) {
    if (text === this.text) return;
    const { doc } = this.#view.state;
    this.#view.dispatch({
      changes: { from: 0, to: doc.length, insert: text },
      selection: { anchor: 0 },
      effects: showBreakpoints(doc, []),
      annotations: isolateHistory.of("full"),
    });
    this.#view.scrollDOM.scrollTo(0, 0);
  }

  get cursor(): Place {
    const { doc, selection } = this.#view.state;
    return placeOf(this.pane, doc, selection.main.head);
  }

  get breakpoints(): number[] {
    return breakpointLines(this.#view.state);
  }

  #toggleBreakpoint(offset: number): boolean {
    if (this.pane !== "program") return false;
    const { doc } = this.#view.state;
    const [line, lines] = [doc.lineAt(offset).number - 1, this.breakpoints];
    const toggled = lines.includes(line) ? lines.filter((other) => other !== line) : [...lines, line];
    this.#view.dispatch({ effects: showBreakpoints(doc, toggled) });
    this.#listener.onBreakpoints();
    return true;
  }

  decorate(decorations: Decorations): void {
    const { state } = this.#view;
    const problems = decorations.problems.map((problem) => ({
      ...problem,
      ...offsets(state.doc, problem.range),
    }));
    this.#view.dispatch(setDiagnostics(state, problems), {
      effects: showDecorations(state.doc, decorations),
    });
  }

  /** Marks the line that runs next. With `follows`, it also scrolls there. */
  markNextLine(line: number | null, follows: boolean): void {
    const { doc } = this.#view.state;
    this.#view.dispatch({ effects: showNextLine(doc, line) });
    if (line === null || !follows) return;
    // The editor's own way would also scroll the pane around it.
    const [{ top, height }, scroller] = [
      this.#view.lineBlockAt(lineAt(doc, line).from),
      this.#view.scrollDOM,
    ];
    const isInSight =
      top >= scroller.scrollTop && top + 2 * height <= scroller.scrollTop + scroller.clientHeight;
    if (!isInSight) scroller.scrollTop = top - scroller.clientHeight / 2;
  }

  moveCursor(line: number): void {
    this.#view.dispatch({ selection: { anchor: lineAt(this.#view.state.doc, line).to } });
  }

  reveal(range: Range): void {
    const { from, to } = offsets(this.#view.state.doc, range);
    this.#view.focus();
    this.#view.dispatch({
      selection: { anchor: from, head: to },
      effects: EditorView.scrollIntoView(from, { y: "center" }),
    });
  }
}

/** Pads with blanks to the next tab stop, or indents the selected lines. */
function insertTab(view: EditorView): boolean {
  const { doc, selection, readOnly } = view.state;
  if (readOnly) return false;
  if (!selection.main.empty) return indentMore(view);
  const line = doc.lineAt(selection.main.head);
  const column = countColumn(line.text, TAB_WIDTH, selection.main.head - line.from);
  view.dispatch(view.state.replaceSelection(" ".repeat(TAB_WIDTH - (column % TAB_WIDTH))));
  return true;
}
