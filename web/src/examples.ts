// What the menu offers.

import breadboardTable from "../../examples/breadboard/breadboard.s1t";
import countdown from "../../examples/breadboard/countdown.s";
import catchGame from "../../examples/chip8/catch.s";
import hackTable from "../../examples/hack/hack.s1t";
import hackSum from "../../examples/hack/sum.s";
import x86_64 from "../../examples/hello.s";
import hanoi from "../../examples/languages/hanoi.baabnq";
import pascal from "../../examples/languages/pascal.gir";
import primes from "../../examples/languages/primes.balbismo";
import roots from "../../examples/languages/roots.blr";
import savings from "../../examples/languages/savings.bear";
import lc3Table from "../../examples/lc3/lc3.s1t";
import mipsTable from "../../examples/mips/mips.s1t";
import mipsSum from "../../examples/mips/sum.s";
import boardTable from "../examples/board.s1t";
import wdc65c02 from "../examples/cpus/65c02.s";
import mos6502 from "../examples/cpus/6502.s";
import wdc65816 from "../examples/cpus/65816.s";
import avr from "../examples/cpus/avr.s";
import chip8 from "../examples/cpus/chip8.s";
import i386 from "../examples/cpus/i386.s";
import processor from "../examples/cpus/processor.s";
import riscv from "../examples/cpus/riscv.s";
import s1mons from "../examples/cpus/s1mons.s";
import sm83 from "../examples/cpus/sm83.s";
import z80 from "../examples/cpus/z80.s";
import echo from "../examples/echo.s";
import fibonacci from "../examples/fibonacci.s";
import tinyTable from "../examples/tiny.s1t";
import waves from "../examples/waves.s";

export interface Example {
  title: string;
  table: string | { builtIn: string };
  program: string;
  /** By default it is assembly. */
  language?: string;
}

export const FIRST_EXAMPLE: Example = {
  title: "A tiny CPU: Fibonacci",
  table: tinyTable,
  program: fibonacci,
};

/** By their heading in the menu. */
export const EXAMPLES: Record<string, Example[]> = {
  "CPUs of your own": [
    FIRST_EXAMPLE,
    { title: "Hack: a sum", table: hackTable, program: hackSum },
    { title: "LC-3: input and output", table: lc3Table, program: echo },
    { title: "MIPS: delay slots", table: mipsTable, program: mipsSum },
  ],
  Boards: [
    { title: "A 6502 with a screen", table: boardTable, program: waves },
    { title: "A breadboard 65C02: interrupts", table: breadboardTable, program: countdown },
    { title: "CHIP-8: a game", table: { builtIn: "chip8" }, program: catchGame },
  ],
  Languages: [
    { title: "Baabnq: Hanoi", table: { builtIn: "s1mons" }, program: hanoi, language: "baabnq" },
    { title: "Bellang: square roots", table: { builtIn: "processor" }, program: roots, language: "blr" },
    { title: "Balbismo: primes", table: { builtIn: "x86-64" }, program: primes, language: "balbismo" },
    { title: "BearVM IR: savings", table: { builtIn: "x86-64" }, program: savings, language: "bear" },
    { title: "GrumpyIR: Pascal's triangle", table: { builtIn: "x86-64" }, program: pascal, language: "gir" },
  ],
};

const FIRST_PROGRAMS: Record<string, string> = {
  6502: mos6502,
  65816: wdc65816,
  "65c02": wdc65c02,
  avr,
  chip8,
  i386,
  processor,
  riscv32: riscv,
  riscv64: riscv,
  rv32i: riscv,
  s1mons,
  sm83,
  "x86-64": x86_64,
  z80,
};

/** The engine has the list of built-in CPUs. One that has no program here starts with none. */
export function exampleFor(cpu: string): Example {
  return { title: cpu, table: { builtIn: cpu }, program: FIRST_PROGRAMS[cpu] ?? "" };
}
