// Runs the program in short slices, between which the engine can answer anything else.

import { byId, sentence } from "./dom";
import type { Editor } from "./editor";
import { type Engine, Refusal } from "./engine";
import { MachineView } from "./machine";
import type { Motion, Progress } from "./protocol";

const SLICE_MS = 12;
const DRAWING_INTERVAL_MS = 30;
const FIRST_SLICE_STEPS = 1000;
/** The keys that are not characters, and the bytes that a terminal would send for them. */
const KEY_BYTES: Record<string, string> = {
  Enter: "\n",
  Backspace: "\x7f",
  ArrowUp: "\x1b[A",
  ArrowDown: "\x1b[B",
  ArrowRight: "\x1b[C",
  ArrowLeft: "\x1b[D",
};

type Phase = "unavailable" | "paused" | "moving" | "waiting" | "halted" | "faulted";

export class Runner {
  readonly #view = new MachineView(() => this.#redraw(false));
  readonly #input = byId("input", HTMLInputElement);
  #phase: Phase = "unavailable";
  /** Counts what has been started, so that a move can see that it has been overtaken. */
  #turn = 0;
  #clockRate: number | null = null;
  #steps = 0;
  #cycles = 0;

  constructor(
    readonly engine: Engine,
    readonly program: Editor,
    readonly assembly: Editor,
  ) {
    byId("run", HTMLElement).onclick = () => this.runOrStop();
    byId("step", HTMLElement).onclick = () => this.move("step");
    byId("back", HTMLElement).onclick = () => this.move("back");
    byId("reset", HTMLElement).onclick = () => this.load();
    byId("end-input", HTMLElement).onclick = () => this.#give(null);
    this.#input.onkeydown = (event) => {
      if (event.key !== "Enter" || event.ctrlKey || event.metaKey) return;
      this.#give(`${this.#input.value}\n`, true);
      this.#input.value = "";
    };
    byId("screen", HTMLElement).onkeydown = (event) => {
      const text = event.key.length === 1 ? event.key : KEY_BYTES[event.key];
      if (!text || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.#give(text);
    };
  }

  get #hasEnded(): boolean {
    return this.#phase === "halted" || this.#phase === "faulted";
  }

  /** Ends any run, and says why there can be none. */
  disable(why: string, isError: boolean): void {
    this.#turn++;
    this.#enter("unavailable", why, isError);
    byId("counts", HTMLElement).replaceChildren();
    this.program.markNextLine(null, false);
    this.assembly.markNextLine(null, false);
  }

  /** Makes a fresh machine that holds the program. */
  async load(): Promise<void> {
    const turn = ++this.#turn;
    try {
      const { spaces, clockRate } = await this.engine.call("load", {});
      if (turn !== this.#turn) return;
      [this.#clockRate, this.#steps, this.#cycles] = [clockRate, 0, 0];
      this.#view.reset(spaces);
      this.#enter("paused", "Ready to run.");
      await Promise.all([this.sendBreakpoints(), this.#redraw(false)]);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (turn === this.#turn) this.disable(sentence(error.message), true);
    }
  }

  async sendBreakpoints(): Promise<void> {
    if (this.#phase !== "unavailable")
      await this.engine.call("breakpoints", { lines: this.program.breakpoints });
  }

  async runOrStop(): Promise<void> {
    if (this.#phase === "moving" || this.#phase === "waiting") {
      this.#turn++;
      this.#enter("paused", "Stopped.");
      return this.#redraw(true);
    }
    if (this.#hasEnded) await this.load();
    const moved = this.move("continue");
    if (!byId("screen-card", HTMLElement).hidden) byId("screen", HTMLElement).focus();
    return moved;
  }

  async move(motion: Motion): Promise<void> {
    if (this.#phase !== "paused" && !(motion === "back" && this.#hasEnded)) return;
    await Promise.all([this.engine.call("move", { motion }), this.#advance()]);
  }

  /** Hands the machine some input, or the end of it. */
  async #give(text: string | null, isEchoed = false): Promise<void> {
    if (this.#phase === "unavailable") return;
    await (text === null ? this.engine.call("endInput", {}) : this.engine.call("input", { text, isEchoed }));
    await (this.#phase === "waiting" ? this.#advance() : this.#redraw(false));
  }

  /** Goes on with the move that was started, until it ends or something overtakes it. */
  async #advance(): Promise<void> {
    const [turn, started, firstCycle] = [++this.#turn, performance.now(), this.#cycles];
    let [steps, drawn] = [FIRST_SLICE_STEPS, started];
    for (;;) {
      const before = performance.now();
      const dueCycles =
        this.#clockRate && Math.ceil((this.#clockRate * (before + SLICE_MS - started)) / 1000);
      const untilCycle = dueCycles && firstCycle + dueCycles;
      const progress = await this.engine.call("advance", { steps, untilCycle });
      const [hasUsedAll, spent] = [progress.steps - this.#steps >= steps, performance.now() - before];
      if (turn !== this.#turn) return;
      [this.#steps, this.#cycles] = [progress.steps, progress.cycles ?? progress.steps];
      if (progress.event !== "running") return this.#arrive(progress);

      if (this.#phase !== "moving") this.#enter("moving", "Running…");
      if (spent > 2 * SLICE_MS) steps = Math.ceil(steps / 2);
      else if (spent < SLICE_MS && hasUsedAll) steps *= 2;
      if (before - drawn > DRAWING_INTERVAL_MS) {
        drawn = before;
        await this.#redraw(false);
      }
      if (untilCycle && this.#cycles >= untilCycle)
        await new Promise((resume) => setTimeout(resume, SLICE_MS));
      if (turn !== this.#turn) return;
    }
  }

  #arrive({ event, detail }: Progress): Promise<void> {
    if (event === "input") {
      this.#enter("waiting", "Waiting for input.");
      if (byId("screen-card", HTMLElement).hidden) this.#input.focus();
    } else if (event === "halted") this.#enter("halted", `Halted with status ${detail}.`);
    else if (event === "fault") this.#enter("faulted", sentence(detail), true);
    else if (event === "breakpoint") this.#enter("paused", "At a breakpoint.");
    else if (event === "start") this.#enter("paused", "This is as far back as it goes.");
    else this.#enter("paused", "Paused.");
    return this.#redraw(true);
  }

  #enter(phase: Phase, status: string, isError = false): void {
    this.#phase = phase;
    const [result, isBusy] = [byId("result", HTMLElement), phase === "moving" || phase === "waiting"];
    result.dataset.phase = phase;
    byId("status", HTMLElement).textContent = status;
    byId("status", HTMLElement).classList.toggle("is-error", isError);
    byId("run-label", HTMLElement).textContent = isBusy ? "Stop" : "Run";
    const usable = {
      run: phase !== "unavailable",
      reset: phase !== "unavailable",
      step: phase === "paused",
      back: phase === "paused" || this.#hasEnded,
    };
    for (const [id, isUsable] of Object.entries(usable)) byId(id, HTMLButtonElement).disabled = !isUsable;
  }

  /** With `follows`, the editors scroll to the line that runs next. */
  async #redraw(follows: boolean): Promise<void> {
    if (this.#phase === "unavailable") return;
    const turn = this.#turn;
    const state = await this.engine.call("inspect", this.#view.window);
    if (turn !== this.#turn) return;
    [this.#steps, this.#cycles] = [state.steps, state.cycles ?? state.steps];
    this.#view.draw(state);
    const isShown = this.#phase !== "moving" && this.#phase !== "halted" && (state.steps > 0 || follows);
    this.program.markNextLine(isShown ? state.line : null, follows);
    this.assembly.markNextLine(isShown ? state.assemblyLine : null, follows);
  }
}
