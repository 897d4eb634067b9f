// What the page asks of the engine, and what it gets. `web/engine` is the other side.

export type Pane = "table" | "program" | "assembly";

/** The line and column of its start, then those of its end. All count from 0. */
export type Range = [number, number, number, number];

export interface Place {
  pane: Pane;
  line: number;
  column: number;
}

/** Everything that a visitor writes or chooses. */
export interface Work {
  table: string;
  program: string;
  language: string;
}

export interface Summary {
  /** What the table says of itself. */
  about: string | null;
  cpu: string | null;
  unitBits: number | null;
  units: number;
  /** What the compiler wrote, if the program is in one of the languages. */
  assembly: string | null;
  /** `null` if the CPU can be emulated. */
  whyNotRun: string | null;
  linkError: string | null;
}

export interface Problem {
  range: Range;
  severity: "error" | "warning";
  message: string;
}

export interface LineCode {
  line: number;
  address: string;
  hex: string;
  isCode: boolean;
}

export interface Decorations {
  problems: Problem[];
  highlights: [Range, string][];
  code: LineCode[];
}

export interface BitField {
  label: string;
  operand: number | null;
  bits: string;
}

export interface Encoding {
  text: string;
  hex: string;
  cycles: string | null;
  words: BitField[][];
}

export interface Explanation {
  comment: string;
  encodings: Encoding[];
  forms: string[];
}

export type Motion = "continue" | "step" | "back";

export interface Progress {
  event: "running" | "input" | "arrived" | "breakpoint" | "start" | "halted" | "fault";
  /** The exit status, or the cause of a fault. */
  detail: string;
  steps: number;
  cycles: number | null;
}

export interface Memory {
  /** Each row's address, then its units. */
  rows: [string, string[]][];
  error: string | null;
}

export interface MachineState {
  /** The lines of the next instruction, in the program and in a compiler's assembly. */
  line: number | null;
  assemblyLine: number | null;
  /** Each name and its value. Stacks come last. */
  registers: [string, string][];
  memory: Memory;
  console: string;
  /** Its pixels are six hexadecimal digits each. */
  screen: { width: number; height: number; pixels: string } | null;
  steps: number;
  cycles: number | null;
}

/** For each method, its parameters and its result. */
export interface Methods {
  cpus: [object, string[]];
  table: [{ name: string }, string];
  update: [Work, Summary];
  decorations: [{ pane: Pane }, Decorations];
  hover: [Place, { range: Range; blocks: { isCode: boolean; text: string }[] } | null];
  completions: [Place, { range: Range; items: { text: string; kind: string; detail: string }[] }];
  explain: [Place, Explanation | null];
  definition: [Place, { pane: Pane; range: Range } | null];
  image: [{ format: string }, number[]];
  load: [object, { spaces: string[]; clockRate: number | null }];
  breakpoints: [{ lines: number[] }, null];
  move: [{ motion: Motion }, null];
  /** Runs at most so many instructions, and stops soon after the count of cycles reaches `untilCycle`. */
  advance: [{ steps: number; untilCycle: number | null }, Progress];
  input: [{ text: string; isEchoed: boolean }, null];
  endInput: [object, null];
  inspect: [{ space: string; address: string; width: number }, MachineState];
}

/** After a crash, the worker is of no more use. */
export type Reply = { result: unknown } | { error: string } | { crash: string };
