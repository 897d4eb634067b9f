// What is shown of a machine: its console, registers, memory and screen.

import { byId, counted, element, sentence } from "./dom";
import type { MachineState, Memory } from "./protocol";

/** More than so many are set in columns. */
const MAX_REGISTERS_IN_A_ROW = 12;
/** Of the memory's font, at most. */
const CHARACTER_PIXELS = 7.6;

export class MachineView {
  readonly #output = byId("output", HTMLElement);
  readonly #space = byId("space", HTMLSelectElement);
  readonly #address = byId("address", HTMLInputElement);
  readonly #memory = byId("memory", HTMLElement);
  /** The values that were shown last, by a register's name or a unit's place. */
  #values = new Map<string, string>();
  #previousValues = new Map<string, string>();
  #steps = 0;

  /** `onChange` is called when another part of memory is to be shown. */
  constructor(onChange: () => void) {
    this.#space.onchange = onChange;
    this.#address.oninput = onChange;
    new ResizeObserver(onChange).observe(byId("result", HTMLElement));
  }

  /** Which memory is shown, and how many characters fit in a row. */
  get window(): { space: string; address: string; width: number } {
    const width = Math.floor(this.#memory.clientWidth / CHARACTER_PIXELS);
    return { space: this.#space.value, address: this.#address.value, width };
  }

  /** Starts again, for a machine with these address spaces. */
  reset(spaces: string[]): void {
    const chosen = this.#space.value;
    this.#space.replaceChildren(...spaces.map((name) => new Option(name, name, false, name === chosen)));
    this.#space.hidden = spaces.length < 2;
    this.#values = new Map();
    this.#previousValues = new Map();
  }

  draw(state: MachineState): void {
    if (state.steps !== this.#steps) {
      [this.#previousValues, this.#values, this.#steps] = [this.#values, new Map(), state.steps];
    }
    const counts = [counted(state.steps, "step")];
    if (state.cycles !== null) counts.push(counted(state.cycles, "cycle"));
    byId("counts", HTMLElement).textContent = counts.join(", ");
    const registers = state.registers.map(([name, value]) =>
      element(
        "div",
        value.includes(" ") ? "is-long" : "",
        element("dt", "", name),
        this.#value("dd", name, value),
      ),
    );
    const list = byId("registers", HTMLElement);
    list.replaceChildren(...registers);
    // Most of a long list line up in columns, and a few with long names take more room.
    const widths = state.registers.map(([name, value]) => name.length + value.length).sort((a, b) => a - b);
    const usual = widths.length > MAX_REGISTERS_IN_A_ROW ? widths[Math.floor(widths.length * 0.75)] : 0;
    list.style.setProperty("--characters", String(usual));
    this.#drawMemory(state.memory);
    drawScreen(state.screen);
    if (this.#output.textContent !== state.console) {
      this.#output.textContent = state.console;
      this.#output.scrollTop = this.#output.scrollHeight;
    }
  }

  #drawMemory({ rows, error }: Memory): void {
    const drawn = rows.map(([address, units]) => {
      const cells = units.map((unit, index) =>
        this.#value("span", `${this.#space.value} ${address}+${index}`, unit),
      );
      return element("div", "", element("span", "address", address), ...cells);
    });
    this.#memory.replaceChildren(...(error === null ? drawn : [element("p", "hint", sentence(error))]));
  }

  /** A value, which stands out if the last move has changed it. */
  #value(tag: "dd" | "span", key: string, value: string): HTMLElement {
    const shown = element(tag, /^0+$/.test(value) ? "is-zero" : "", value);
    shown.classList.toggle("is-changed", (this.#previousValues.get(key) ?? value) !== value);
    this.#values.set(key, value);
    return shown;
  }
}

function drawScreen(screen: MachineState["screen"]): void {
  byId("screen-card", HTMLElement).hidden = screen === null;
  if (!screen) return;
  const canvas = byId("screen", HTMLCanvasElement);
  const image = new ImageData(screen.width, screen.height);
  const pixels = new DataView(image.data.buffer);
  for (let index = 0; index < screen.width * screen.height; index++) {
    const colour = Number.parseInt(screen.pixels.slice(6 * index, 6 * index + 6), 16);
    pixels.setUint32(4 * index, (colour << 8) | 0xff);
  }
  [canvas.width, canvas.height] = [screen.width, screen.height];
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}
