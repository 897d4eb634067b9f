// Drives the built page in Chromium, and leaves a picture of each state in web/screenshots.
// CHROMIUM names the browser, if it is not `chromium` on the PATH.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";
import { deflateSync } from "node:zlib";
import { context } from "esbuild";
import { chromium } from "playwright-core";

const inWeb = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const example = (name) => readFileSync(inWeb(`../examples/${name}`), "utf8");
const TINY = readFileSync(inWeb("examples/tiny.s1t"), "utf8");
const LAPTOP = { viewport: { width: 1366, height: 720 } };
const PHONE = { viewport: { width: 390, height: 780 }, hasTouch: true, isMobile: true, deviceScaleFactor: 2 };

const server = await context({});
const { port } = await server.serve({ servedir: inWeb("dist"), host: "127.0.0.1", port: 0 });
const origin = `http://127.0.0.1:${port}`;
const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync) });
after(() => Promise.all([browser.close(), server.dispose()]));

function linkTo(work) {
  const text = JSON.stringify({ table: TINY, language: "assembly", ...work });
  return `#1:${deflateSync(text).toString("base64url")}`;
}

/** The page as a new visitor gets it. The test fails if it throws, or asks another host for anything. */
async function visit(t, fragment = "", device = LAPTOP) {
  const session = await browser.newContext({ ...device, permissions: ["clipboard-read", "clipboard-write"] });
  const page = await session.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  session.on("request", (request) => request.url().includes(origin) || faults.push(request.url()));
  t.after(async () => {
    await session.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(`${origin}/${fragment}`);
  await sees(page, "#examples", /Built-in|6502/);
  await sees(page, "#status", /^(?!Loading)/);
  return page;
}

/** Waits until the text of the elements, joined by `|`, is as `expected`. */
async function sees(page, selector, expected) {
  const deadline = Date.now() + 30_000;
  for (;;) {
    const text = (await page.locator(selector).allTextContents()).join("|");
    if (expected instanceof RegExp ? expected.test(text) : text === expected) return;
    assert.ok(
      Date.now() < deadline,
      `${selector} has ${JSON.stringify(text.slice(0, 500))}, not ${expected}`,
    );
    await page.waitForTimeout(25);
  }
}

const picture = (page, name) => page.screenshot({ path: inWeb(`screenshots/${name}.png`) });
const line = (page, pane, text) => page.locator(`#${pane}-editor .cm-line`, { hasText: text }).first();
const register = (name) => `#registers div:has(dt:text-is("${name}")) dd`;

async function choose(page, title) {
  await page.selectOption("#examples", { label: title });
  // The table of a built-in CPU has to come from the engine first.
  await page.waitForFunction(() => !document.querySelector("main").ariaBusy);
}

async function download(page, description) {
  // Chromium drops a page's eleventh download within one second, without any event.
  await page.waitForTimeout(150);
  await page.click("#download");
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    page.click(`#formats >> text=${description}`),
  ]);
  return readFileSync(await file.path());
}

test("it opens on an example, with bytes and bit fields", async (t) => {
  const page = await visit(t);
  await sees(page, "#program .hex", /^04 00\|05 01\|07 10\|45\|/);
  await line(page, "program", "jnc next").click();
  await sees(page, "#diagram .bits", "11|111001");
  await sees(page, "#diagram .comment", /^Jumps nearby/);
  await picture(page, "opened");
  await line(page, "table", "mov {d:r}").click();
  await sees(page, "#diagram .bits", "0001|dd|ss");
});

test("an edit of the table changes the bytes, and survives a reload", async (t) => {
  const page = await visit(t);
  await page.locator("#table-editor .is-number", { hasText: "0b000001" }).dblclick();
  await page.keyboard.type("0b10000");
  await sees(page, "#table-problem", /^Line 14: /);
  await sees(page, "#status", "The table has an error.");
  await sees(page, "#program-problem:visible", "");
  await picture(page, "table-error");
  await page.keyboard.type("1");
  await sees(page, "#program .hex", /^84 00\|85 01\|/);
  await page.reload();
  await sees(page, "#program .hex", /^84 00\|85 01\|/);

  await choose(page, "z80");
  await sees(page, "#program-note", /for z80/);
  await choose(page, "Your earlier work");
  await sees(page, "#program .hex", /^84 00\|85 01\|/);
});

test("errors are underlined, and words are completed and explained", async (t) => {
  const page = await visit(t);
  await line(page, "program", "inc d").click();
  await page.keyboard.press("Enter");
  await page.keyboard.type("jnc nu");
  await sees(page, "#program .cm-lintRange-error", "nu");
  await sees(page, ".cm-completionLabel", "numbers");
  await picture(page, "program-error");
  // A completion cannot be taken in the moment in which it appears.
  await page.waitForTimeout(200);
  await page.keyboard.press("Tab");
  await sees(page, "#status", "Ready to run.");

  await page.locator("#program .is-mnemonic", { hasText: "add" }).hover();
  await sees(page, ".hover", /Adds, and notes a sum past 255.*0010 01 10/s);
  await picture(page, "hover");
});

test("it runs, breaks, steps and steps back, all from the keyboard", async (t) => {
  const page = await visit(t, "", { ...LAPTOP, deviceScaleFactor: 1.5 });
  await page.locator("#program .cm-content").focus();
  for (let count = 0; count < 9; count++) await page.keyboard.press("ArrowDown");
  await page.keyboard.press("F9");
  await sees(page, "#program .cm-lineNumbers .breakpoint", "13");
  for (const steps of [8, 15, 22, 29, 36, 43, 50]) {
    await page.keyboard.press("Control+Enter");
    await sees(page, "#counts", new RegExp(`^${steps} steps`));
  }
  await sees(page, "#status", "At a breakpoint.");
  await sees(page, "#program .next-line", /add b, c/);
  await sees(page, register("b"), "0d");
  await picture(page, "breakpoint");

  await page.keyboard.press("F10");
  await sees(page, register("b"), "15");
  await page.keyboard.press("F7");
  await sees(page, register("b"), "0d");
  for (const steps of [49, 48, 47, 46, 45]) {
    await page.keyboard.press("F7");
    await sees(page, "#counts", new RegExp(`^${steps} steps`));
  }
  await sees(page, "#output", "1 1 2 3 5 8 ");

  await page.keyboard.press("F9");
  await page.keyboard.press("Control+Enter");
  await sees(page, "#status", "Halted with status 0.");
  await sees(page, "#output", "1 1 2 3 5 8 13 21 34 55 89 144 233 ");
  await sees(page, "#memory div", /0101020305080d15/);

  await page.keyboard.press("F2");
  await sees(page, "#table .cm-focused .cm-activeLine", /^registers/);
  await page.keyboard.press("Escape");
  await page.keyboard.press("Tab");
  assert.equal(await page.evaluate(() => document.activeElement.id), "language");
});

test("an endless program can be stopped, and edited while it runs", async (t) => {
  const page = await visit(t, linkTo({ program: "again: out a\n inc a\n jnc again\n" }));
  await page.click("#run");
  await sees(page, "#counts", /^\d+,\d{3},\d{3} steps/);
  await sees(page, "#run-label", "Stop");
  await page.click("#run");
  await sees(page, "#status", "Stopped.");
  await page.click("#run");
  await sees(page, "#status", "Running…");
  await line(page, "program", "inc a").click();
  await page.keyboard.type(" ; still alive");
  await sees(page, "#status", "Ready to run.");
});

test("a program waits for its input, and a fault names its line", async (t) => {
  const page = await visit(t);
  await choose(page, "LC-3: input and output");
  await page.click("#run");
  await sees(page, "#status", "Waiting for input.");
  await page.keyboard.type("hello\n");
  await sees(page, "#output", "Say something: hello\nHELLO\n");

  await page.goto(`${origin}/${linkTo({ program: "inc a\n.byte 0x80\n" })}`);
  await sees(page, "#program .hex", "40|80");
  await page.click("#run");
  await sees(page, "#status", /^Run-time fault/);
  await sees(page, "#program .next-line", ".byte 0x80");
});

test("a link carries the work to another browser, where it stays text", async (t) => {
  const markup = '<img src=x onerror="window.attacked=1"><b>bold</b>';
  const table = TINY.replace("Loads a constant.", markup)
    .replace("do halt(0)", `do fault("<b>")`)
    .replace("do d = v", `do put_text("<b>")`);
  const first = await visit(t, linkTo({ table, program: "ld a, 1\nhalt\n" }));
  await line(first, "program", "ld a").click();
  await first.keyboard.insertText(` ; ${markup} ў😀`);
  await first.click("#share");
  await sees(first, "#toast", /copied/);
  await picture(first, "shared");
  const link = await first.evaluate(() => navigator.clipboard.readText());

  const second = await visit(t, new URL(link).hash);
  await sees(second, "#program .is-comment", `; ${markup} ў😀`);
  await sees(second, "#diagram .comment", markup);
  await second.locator("#program .is-mnemonic").first().hover();
  await sees(second, ".hover p:first-child", markup);
  await second.click("#run");
  await sees(second, "#status", /<b>/);
  await sees(second, "#output", "<b>");
  assert.equal(await second.locator("b, img[src=x]").count(), 0);
});

test("a link that is damaged or unpacks to too much is refused", async (t) => {
  for (const fragment of ["#1:AAAA", linkTo({ program: 7 }), linkTo({ program: " ".repeat(5 << 20) })]) {
    const page = await visit(t, fragment);
    await sees(page, "#toast", /damaged or too large/);
    await sees(page, "#program-note", "16 bytes for tiny");
  }
});

test("every format can be downloaded", async (t) => {
  const page = await visit(t, linkTo({ program: "ld b, 0x2a\nhalt\n" }));
  await sees(page, "#program .hex", "05 2a|00");
  await page.click("#download");
  await picture(page, "formats");
  await page.keyboard.press("Escape");
  assert.deepEqual([...(await download(page, "Raw binary"))], [0x05, 0x2a, 0x00]);
  const texts = {
    "Intel HEX": /^:03000000052A00CE\r?\n/,
    "S-records": /S1060000052A00CA/,
    $readmemh: /05\n2a\n00\n/,
    $readmemb: /00000101\n00101010\n/,
    "Quartus MIF": /WIDTH ?= ?8/,
    "Logisim image": /^v2.0 raw/,
    "C array": /program\w*\[.*0x05, 0x2a, 0x00/s,
    "ELF executable": /^.ELF/,
    "ELF object": /^.ELF/,
    "The table": /target tiny/,
    "The program": /^ld b, 0x2a\nhalt\n$/,
  };
  for (const [description, expected] of Object.entries(texts)) {
    assert.match(String(await download(page, description)), expected);
  }
});

test("every example and built-in CPU builds, and runs if it can", async (t) => {
  const page = await visit(t);
  const outputs = {
    "Hack: a sum": "5050\n",
    "MIPS: delay slots": "5050\n",
    "Baabnq: Hanoi": example("languages/hanoi.stdout"),
    "Bellang: square roots": example("languages/roots.stdout"),
    6502: "Hello from the 6502!\n",
    avr: "Hello from the AVR!\n",
    riscv64: "Hello from RISC-V!\n",
    rv32i: "Hello from RISC-V!\n",
    processor: "-> 5\n",
  };
  for (const title of await page.locator("#examples optgroup option").allTextContents()) {
    await choose(page, title);
    await sees(page, "#program-note", /^[1-9]/);
    await sees(page, ".problem:visible", "");
    if (await page.isDisabled("#run")) {
      await sees(page, "#status", /is assembled here/);
      await sees(page, ".hex:visible", /[0-9a-f]{2}/);
    } else {
      await page.click("#run");
      await sees(page, "#status", /^(Halted with status 0|Waiting for input|Running)/);
      if (title in outputs) await sees(page, "#output", outputs[title]);
      delete outputs[title];
    }
    await picture(page, `examples/${title.replace(/\W+/g, "-")}`);
  }
  assert.deepEqual(outputs, {});
});

test("Baabnq breaks at a line of its own", async (t) => {
  const page = await visit(t, linkTo({ language: "baabnq", program: "print 1;\nprint 2;\n" }), {
    ...LAPTOP,
    colorScheme: "dark",
  });
  await page.click("#program .cm-lineNumbers >> text=/^2$/");
  await page.click("#run");
  await sees(page, "#program .next-line", "print 2;");
  await sees(page, "#output", "1\n");
  await choose(page, "Baabnq: Hanoi");
  await page.click("#step");
  await picture(page, "dark-baabnq");
});

test("a machine's screen is drawn", async (t) => {
  const page = await visit(t, "", { ...LAPTOP, colorScheme: "dark" });
  await choose(page, "A 6502 with a screen");
  await page.click("#run");
  await sees(page, "#counts", /^(\d{3}|\d+,\d{3}),\d{3} steps/);
  await page.keyboard.press("q");
  await sees(page, "#status", /^Halted/);
  const colours = await page.evaluate(() => {
    const { data } = document.querySelector("#screen").getContext("2d").getImageData(0, 0, 2, 1);
    return [data[0], data[4]];
  });
  assert.notEqual(colours[0], colours[1]);
  await picture(page, "dark-screen");
});

test("a crash of the engine does not end the page", async (t) => {
  const page = await visit(t);
  await sees(page, "#counts", /^0 steps/);
  await page.workers()[0].evaluate(() => {
    TextEncoder.prototype.encode = () => new WebAssembly.Memory({ initial: 2, maximum: 1 });
  });
  await page.click("#run");
  await sees(page, "#status", /^The engine stopped/);
  await choose(page, "6502");
  await sees(page, "#status", "Ready to run.");
});

test("on a phone each pane is a tab, in light and dark", async (t) => {
  const page = await visit(t, "", PHONE);
  for (const theme of ["light", "dark"]) {
    for (const tab of ["table", "program", "result"]) {
      await page.tap(`nav [data-tab=${tab}]`);
      assert.deepEqual(await page.locator(".pane:visible").evaluateAll((panes) => panes.map((it) => it.id)), [
        tab,
      ]);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
      await picture(page, `phone-${theme}-${tab}`);
    }
    await page.tap("#run");
    await sees(page, "#output", /233/);
    await page.tap("#theme");
  }
});
