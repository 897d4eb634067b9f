// The grammars, as VS Code's own tokenizer reads them.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { extname } from "node:path";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const read = (path) => readFileSync(new URL(path, new URL("..", import.meta.url)), "utf8");
const { contributes } = JSON.parse(read("package.json"));

await oniguruma.loadWASM(
  readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")),
);
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async (scope) =>
    JSON.parse(read(contributes.grammars.find((it) => it.scopeName === scope).path)),
});

/** Each token that has a scope, as its text and that scope, and whether some construct is open at the end. */
async function tokenize(language, text) {
  const grammar = await registry.loadGrammar(`source.${language}`);
  const tokens = [];
  let state = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    for (const { startIndex, endIndex, scopes } of result.tokens) {
      if (scopes.length > 1) tokens.push([line.slice(startIndex, endIndex).trim(), scopes.at(-1)]);
    }
  }
  return { tokens, isOpen: state.depth > 1 };
}

/** For each language, a text and its tokens, each with the start of its scope. */
const SAMPLES = {
  "s1-table": [
    'comment "//" // why\ninstructions\nld {d:r} = 0x1 d:u4 do pc = f(d)',
    'comment keyword|"//" string|// why comment|instructions keyword|ld entity|d variable|r entity|= keyword|' +
      "0x1 constant|u4 storage|do keyword|pc variable|= keyword|f entity",
  ],
  "s1-assembly": [
    "N = $1f\ntop: lda #';' ; why\n .byte \\v, %eax",
    "N variable|$1f constant|top entity|lda keyword|';' string|; why comment|.byte keyword|\\v variable|%eax variable",
  ],
  bellang: [
    "> калі <\nсума(n) \\\\\\\\ калі n і 2 ////",
    "> comment|калі comment|< comment|сума entity|\\\\\\\\ punctuation|калі keyword|і keyword|2 constant|//// punctuation",
  ],
  balbismo: [
    'int f(int n) { printf("%d"); return 1.5; } // if',
    'int storage|f entity|int storage|printf support|"%d" string|return keyword|1.5 constant|// if comment',
  ],
  bearvm: [
    "@main(): int {\ntop:\n %add = add -1, call f() ; ret",
    "@main entity|int storage|top entity|%add variable|add keyword|-1 constant|call keyword|f entity|; ret comment",
  ],
  grumpyir: [
    "/*/**/ */ (fun f -> i32 (let x -1 tt))",
    "/* comment|/* comment|*/ comment| comment|*/ comment|fun keyword|f entity|-> keyword|i32 storage|let keyword|" +
      "-1 constant|tt constant",
  ],
};

for (const [language, [text, expected]] of Object.entries(SAMPLES)) {
  test(`${language} has its scopes`, async () => {
    const { tokens } = await tokenize(language, text);
    assert.equal(tokens.map(([word, scope]) => `${word} ${scope.split(".")[0]}`).join("|"), expected);
  });
}

test("Baabnq has the eight categories and colours of its guide", async () => {
  const HUES = { red: 0, orange: 30, yellow: 55, green: 115, cyan: 185, blue: 220, purple: 270 };
  const rules = contributes.configurationDefaults["editor.tokenColorCustomizations"].textMateRules;
  function colourOf(scope) {
    const hex = rules.find((rule) => [rule.scope].flat().includes(scope))?.settings.foreground;
    if (!hex) return "plain";
    const [r, g, b] = hex.match(/\w\w/g).map((digits) => Number.parseInt(digits, 16));
    const hue = (Math.atan2(Math.sqrt(3) * (g - b), 2 * r - g - b) * 180) / Math.PI;
    const distance = (name) => Math.abs(((hue - HUES[name] + 540) % 360) - 180);
    return hex === "#ffffff"
      ? "white"
      : Object.keys(HUES).sort((one, other) => distance(one) - distance(other))[0];
  }
  const text = 'lab A::b; put _put = 12; new 1 _p; pull _x1; sub pushed ~ _x1 < 2; return; "jump';
  const { tokens } = await tokenize("baabnq", text);
  assert.equal(
    tokens.map(([word, scope]) => `${word} ${colourOf(scope)}`).join(", "),
    "lab yellow, A::b white, put green, _put cyan, = red, 12 orange, new blue, 1 orange, _p cyan, pull purple, " +
      '_x1 cyan, sub yellow, pushed white, ~ red, _x1 cyan, < red, 2 orange, return yellow, "jump plain',
  );
});

test("every example is coloured, and leaves no comment or string open", async () => {
  const seen = new Set();
  for (const path of readdirSync(new URL("../../../examples", import.meta.url), { recursive: true })) {
    const language = contributes.languages.find(({ extensions }) => extensions.includes(extname(path)))?.id;
    if (!language) continue;
    const { tokens, isOpen } = await tokenize(language, read(`../../examples/${path}`));
    assert.ok(tokens.length > 3, path);
    // The rows of a table go on to its end.
    assert.ok(!isOpen || language === "s1-table", path);
    seen.add(language);
  }
  assert.equal(seen.size, contributes.languages.length);
});
