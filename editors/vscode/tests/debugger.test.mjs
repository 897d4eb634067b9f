// Drives `s1run --dap`, which has to be on the PATH, with the protocol's own test client.

import assert from "node:assert/strict";
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { DebugClient } from "@vscode/debugadapter-testsupport";

const THREAD = { threadId: 1 };
const folder = realpathSync(mkdtempSync(join(tmpdir(), "s1 dap ")));
after(() => rmSync(folder, { recursive: true }));

function write(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

const COUNT = write(
  "count.s",
  `; s1: target 6502
        .org $200
start:  ldx #0
again:  jsr show
        inx
        cpx #3
        bne again
        stx $f005

show:   lda text,x
        sta $f001
        stx $10
        rts
text:   .ascii "ў!"
`,
);

/** A client whose program is launched, and has not started. Its `output` is what the program has written. */
async function launch(t, launchArguments) {
  const client = new DebugClient("s1run", "--dap", "s1");
  client.defaultTimeout = 20_000;
  await client.start();
  t.after(() => client.stop());
  client.output = "";
  client.on("output", ({ body }) => {
    if (body.category === "stdout") client.output += body.output;
  });
  await Promise.all([client.launch(launchArguments), client.waitForEvent("initialized")]);
  return client;
}

/** Sends a request that moves the program. Gives why it has stopped, and where each call is. */
async function move(client, command, more = {}) {
  const [stopped] = await Promise.all([
    client.waitForEvent("stopped"),
    client.send(command, { ...THREAD, ...more }),
  ]);
  const { stackFrames } = (await client.stackTraceRequest(THREAD)).body;
  return `${stopped.body.reason} at ${stackFrames.map((frame) => frame.line).join(" from ")}`;
}

async function exitStatus(client, command, more = THREAD) {
  const events = [client.waitForEvent("exited"), client.waitForEvent("terminated")];
  return (await Promise.all([...events, client.send(command, more)]))[0].body.exitCode;
}

const ask = async (client, command, more) => (await client.send(command, more)).body;
const evaluate = async (client, expression) => (await ask(client, "evaluate", { expression })).result;
const breakAt = (client, path, breakpoints) =>
  ask(client, "setBreakpoints", { source: { path }, breakpoints });

test("the client's own sequence stops at a breakpoint", async (t) => {
  const client = new DebugClient("s1run", "--dap", "s1");
  await client.start();
  t.after(() => client.stop());
  await client.hitBreakpoint({ program: COUNT }, { path: COUNT, line: 3 });
});

test("it steps into, over, out of and back through calls", async (t) => {
  const client = await launch(t, { program: COUNT, stopOnEntry: true });
  assert.equal(await move(client, "configurationDone"), "entry at 3");
  assert.equal(await move(client, "next"), "step at 4");
  assert.equal(await move(client, "stepIn"), "step at 10 from 4");
  assert.equal(await move(client, "stepOut"), "step at 5");
  assert.equal(await move(client, "next"), "step at 6");
  assert.equal(await evaluate(client, "x"), "1 (0x1)");
  assert.equal(await move(client, "stepBack"), "step at 5");
  assert.equal(await evaluate(client, "x"), "0 (0x0)");
  assert.equal(await move(client, "stepBack", { granularity: "instruction" }), "step at 13 from 4");
  assert.equal(await move(client, "reverseContinue"), "entry at 3");
});

test("breakpoints are by line, condition, label, address and value", async (t) => {
  const client = await launch(t, { program: COUNT });
  const { breakpoints } = await breakAt(client, COUNT, [{ line: 9, condition: "x == 1" }, { line: 99 }]);
  assert.deepEqual(
    breakpoints.map((it) => [it.verified, it.line]),
    [
      [true, 10],
      [false, undefined],
    ],
  );
  assert.equal(await move(client, "configurationDone"), "breakpoint at 10 from 4");
  assert.equal(await evaluate(client, "x"), "1 (0x1)");
  await breakAt(client, COUNT, []);

  const { dataId } = await ask(client, "dataBreakpointInfo", { name: "memory[0x10]" });
  await ask(client, "setDataBreakpoints", { breakpoints: [{ dataId }] });
  assert.equal(await move(client, "continue"), "data breakpoint at 13 from 4");
  await ask(client, "setDataBreakpoints", { breakpoints: [] });
  await ask(client, "setFunctionBreakpoints", { breakpoints: [{ name: "again" }] });
  assert.equal(await move(client, "continue"), "breakpoint at 4");
  await ask(client, "setInstructionBreakpoints", {
    breakpoints: [{ instructionReference: "0x200", offset: 5 }],
  });
  assert.equal(await move(client, "continue"), "breakpoint at 5");
  assert.equal(await exitStatus(client, "continue"), 3);
  assert.equal(client.output, "ў!");
});

test("registers and memory can be read and written", async (t) => {
  const client = await launch(t, { program: COUNT, stopOnEntry: true });
  await move(client, "configurationDone");
  const [registers, memory] = (await ask(client, "scopes", { frameId: 0 })).scopes;
  await ask(client, "setVariable", { ...registers, name: "y", value: "0x20 + 10" });
  const { variables } = await ask(client, "variables", registers);
  assert.equal(variables.find(({ name }) => name === "y").value, "0x2a (42)");
  await assert.rejects(ask(client, "setVariable", { ...registers, name: "y", value: "256" }));

  const [{ memoryReference }] = (await ask(client, "variables", memory)).variables;
  await ask(client, "writeMemory", { memoryReference, offset: 0xfffe, data: btoa("hi") });
  const read = await ask(client, "readMemory", { memoryReference, offset: 0xfffd, count: 5 });
  assert.deepEqual([read.address, atob(read.data), read.unreadableBytes], ["0xfffd", "\0hi", 2]);
});

test("disassembly has exactly the instructions that are asked for", async (t) => {
  const client = await launch(t, { program: COUNT });
  const around = async (memoryReference, instructionOffset) =>
    (await ask(client, "disassemble", { memoryReference, instructionOffset, instructionCount: 3 }))
      .instructions;
  const [call, increment] = await around("0x206", -2);
  assert.deepEqual(
    [call.address, call.symbol, call.instruction, call.instructionBytes, call.line, increment.instruction],
    ["0x0202", "again", "jsr show", "20 0d 02", 4, "inx"],
  );
  assert.deepEqual(
    (await around("0", -1)).map((it) => it.address),
    ["-1", "0x0000", "0x0001"],
  );
  assert.deepEqual(
    (await around("0xfffe", 1)).map((it) => it.address),
    ["0xffff", "-1", "-1"],
  );
});

test("a CPU of one's own, with units of 16 bits, is named by the project", async (t) => {
  const table = fileURLToPath(new URL("../../../examples/wren/wren.s1t", import.meta.url));
  const project = mkdtempSync(join(folder, "project"));
  writeFileSync(join(project, "s1.toml"), `target = '${table}'\ndefine = ["N=0x1234"]\n`);
  writeFileSync(join(project, "a.s"), "ld r1, N\nst r1, [5]\nspin: jmp spin\n");
  const client = await launch(t, { program: "a.s", cwd: project });
  await client.configurationDoneRequest();
  while ((await evaluate(client, "ram[5]")) === "0 (0x0)");
  assert.equal(await move(client, "pause"), "pause at 3");
  assert.equal(
    atob((await ask(client, "readMemory", { memoryReference: "ram:4", offset: 1, count: 3 })).data),
    "\0\x12\x34",
  );
});

test("Baabnq stops at its own lines, and takes its input from the console or the launch", async (t) => {
  const program = write("double.baabnq", "input _n;\nput _n = _n + _n;\nprint _n;\n");
  const client = await launch(t, { program });
  await breakAt(client, program, [{ line: 3 }]);
  await Promise.all([client.assertOutput("console", "The program waits"), client.configurationDoneRequest()]);
  assert.equal(await move(client, "evaluate", { expression: "21", context: "repl" }), "breakpoint at 3");
  assert.equal(await exitStatus(client, "continue"), 0);
  assert.equal(client.output, "42\n");

  const given = await launch(t, { program, input: "4\n", noDebug: true });
  await breakAt(given, program, [{ line: 3 }]);
  assert.equal(await exitStatus(given, "configurationDone"), 0);
  assert.equal(given.output, "8\n");
});

test("a fault stops the program, which can go back or end", async (t) => {
  const client = await launch(t, { program: write("fault.baabnq", "print 1;\npull _nothing;\n") });
  assert.equal(await move(client, "configurationDone"), "exception at 2");
  assert.equal(await move(client, "stepBack"), "step at 1");
  assert.equal(await move(client, "continue"), "exception at 2");
  assert.equal(await exitStatus(client, "continue"), 1);
});

test("a launch that cannot work says why", async (t) => {
  const client = new DebugClient("s1run", "--dap", "s1");
  await client.start();
  t.after(() => client.stop());
  await assert.rejects(client.threadsRequest(), /needs a program/);
  await assert.rejects(
    client.launch({ program: write("wrong.s", "ldz\n"), target: "6502" }),
    /unknown mnemonic `ldz`/,
  );
  await assert.rejects(client.launch({ program: "/dev/stdin" }), /there is no file/);
  await assert.rejects(client.launch({ program: COUNT, args: ["--trace"] }), /unexpected argument '--trace'/);
  await assert.rejects(
    client.launch({ program: write("x86.s", ".globl _start\n_start: ret\n") }),
    /not emulated/,
  );
});
