// The three panes, kept in step with what is typed.

import { assistance } from "./assistance";
import { drawDiagram } from "./diagram";
import { byId, counted, optionGroup, sentence } from "./dom";
import { Editor, type Listener } from "./editor";
import type { Engine } from "./engine";
import { DIALECTS, isCompiled, LANGUAGES } from "./languages";
import type { Decorations, Pane, Place, Problem, Summary, Work } from "./protocol";
import { Runner } from "./runner";

export class Project {
  readonly runner: Runner;
  readonly #engine: Engine;
  readonly #editors: Record<Pane, Editor>;
  readonly #language = byId("language", HTMLSelectElement);
  /** The editor whose cursor the diagram follows. */
  #explained: Editor;
  /** The work whose results are shown. */
  #shown: Work | null = null;
  #problems = { table: [] as Problem[], program: [] as Problem[] };
  #checking: Promise<void> | null = null;
  #wantsFirstInstruction = false;

  /** `onChange` is called after each change to the work. */
  constructor(engine: Engine, onChange: () => void) {
    this.#engine = engine;
    const listener: Listener = {
      onEdit: () => {
        onChange();
        this.settled();
      },
      onCursor: (editor) => {
        this.#explained = editor;
        if (!this.#checking) this.#explain();
      },
      onBreakpoints: () => this.runner.sendBreakpoints(),
      onDefinition: (place) => this.#goToDefinition(place),
    };
    const editor = (pane: Pane) =>
      new Editor(
        pane,
        listener,
        assistance(pane, engine, () => this.settled()),
      );
    this.#editors = { table: editor("table"), program: editor("program"), assembly: editor("assembly") };
    this.#explained = this.#editors.program;
    this.runner = new Runner(engine, this.#editors.program, this.#editors.assembly);
    this.#language.append(optionGroup("Assembly", DIALECTS), optionGroup("Languages", LANGUAGES));
    this.#language.onchange = listener.onEdit;
  }

  get work(): Work {
    const { table, program } = this.#editors;
    return { table: table.text, program: program.text, language: this.#language.value };
  }

  set work({ table, program, language }: Work) {
    this.#language.value = language;
    if (this.#language.selectedIndex < 0) this.#language.selectedIndex = 0;
    this.#editors.table.text = table;
    this.#editors.program.text = program;
    this.#explained = this.#editors.program;
    this.#wantsFirstInstruction = true;
    this.forget();
    this.settled();
  }

  /** Notes that what is shown, and what the engine holds, can no longer be relied on. */
  forget(): void {
    this.#shown = null;
  }

  /** Resolves once the results are those of the present work. Of several changes in a row, only the last is checked. */
  settled(): Promise<void> {
    this.#checking ??= this.#catchUp().finally(() => {
      this.#checking = null;
    });
    return this.#checking;
  }

  async #catchUp(): Promise<void> {
    // An editor cannot be changed while it is reporting a change.
    await Promise.resolve();
    while (!isSame(this.#shown, this.work)) await this.#check(this.work);
  }

  async #check(work: Work): Promise<void> {
    const decorations = (pane: Pane) => this.#engine.call("decorations", { pane });
    const [summary, ofTable, ofProgram, ofAssembly] = await Promise.all([
      this.#engine.call("update", work),
      work.table === this.#shown?.table ? null : decorations("table"),
      decorations("program"),
      isCompiled(work.language) ? decorations("assembly") : null,
    ]);
    if (!isSame(work, this.work)) {
      // The engine now holds neither what is shown nor what is typed.
      if (this.#shown) this.#shown = { ...this.#shown, language: "" };
      return;
    }
    this.#shown = work;
    if (ofTable) this.#decorate("table", ofTable);
    this.#decorate("program", ofProgram);
    this.#editors.assembly.text = summary.assembly ?? "";
    if (ofAssembly && summary.assembly !== null) this.#editors.assembly.decorate(ofAssembly);
    if (this.#wantsFirstInstruction)
      this.#editors.program.moveCursor(ofProgram.code.find((code) => code.isCode)?.line ?? 0);
    this.#wantsFirstInstruction = false;
    this.#describe(work, summary);
    await Promise.all([this.#explain(), this.#prepareRun(summary)]);
  }

  /** Also shows the first error, or else the first warning, below the editor. */
  #decorate(pane: "table" | "program", decorations: Decorations): void {
    const [editor, banner, { problems }] = [
      this.#editors[pane],
      byId(`${pane}-problem`, HTMLElement),
      decorations,
    ];
    editor.decorate(decorations);
    this.#problems[pane] = problems;
    const first = problems.find(isError) ?? problems[0];
    banner.hidden = !first;
    if (!first) return;
    const others = problems.length > 1 ? ` (and ${problems.length - 1} more)` : "";
    banner.textContent = first.message.replace(
      /^.*/,
      (cause) => `Line ${first.range[0] + 1}: ${cause}${others}`,
    );
    banner.dataset.severity = first.severity;
    banner.onclick = () => editor.reveal(first.range);
  }

  #describe({ language }: Work, { about, cpu, units, unitBits, whyNotRun }: Summary): void {
    const size = counted(units, unitBits === 8 ? "byte" : `${unitBits}-bit word`);
    byId("table-note", HTMLElement).textContent = about;
    byId("program-note", HTMLElement).textContent = cpu === null ? "" : `${size} for ${cpu}`;
    byId("program", HTMLElement).dataset.language = language;
    byId("panes", HTMLElement).classList.toggle("is-compiled", isCompiled(language));
    byId("assembly-card", HTMLElement).hidden = !isCompiled(language);
    byId("instruction-card", HTMLElement).hidden = isCompiled(language);
    byId("result", HTMLElement).classList.toggle("is-without-machine", whyNotRun !== null);
  }

  async #prepareRun({ whyNotRun, linkError }: Summary): Promise<void> {
    const broken = (["table", "program"] as const).find((pane) => this.#problems[pane].some(isError));
    byId("program", HTMLElement).classList.toggle("has-stale-bytes", broken === "table");
    if (broken) this.runner.disable(`The ${broken} has an error.`, true);
    else if (linkError !== null) this.runner.disable(sentence(linkError), true);
    else if (whyNotRun !== null) this.runner.disable(whyNotRun, false);
    else await this.runner.load();
  }

  async #explain(): Promise<void> {
    drawDiagram(await this.#engine.call("explain", this.#explained.cursor));
  }

  async #goToDefinition(place: Place): Promise<void> {
    await this.settled();
    const found = await this.#engine.call("definition", place);
    if (!found) return;
    if (found.pane === "table") showTab("table");
    this.#editors[found.pane].reveal(found.range);
  }
}

/** On a narrow screen, one pane is shown at a time. */
export function showTab(name: string): void {
  document.body.dataset.tab = name;
  for (const tab of document.querySelectorAll<HTMLElement>("nav button")) {
    tab.ariaPressed = String(tab.dataset.tab === name);
  }
}

export function isSame(one: Work | null, other: Work): boolean {
  return one?.table === other.table && one.program === other.program && one.language === other.language;
}

function isError(problem: Problem): boolean {
  return problem.severity === "error";
}
