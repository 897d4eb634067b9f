// Bundles the page and its worker into dist/.

import { build } from "esbuild";

/** The examples are the repository's own files, which the bundle holds as strings. */
const EXAMPLE_EXTENSIONS = [".s1t", ".s", ".baabnq", ".blr", ".balbismo", ".bear", ".gir"];

await build({
  entryPoints: ["src/main.ts", "src/worker.ts", "src/style.css"],
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  loader: Object.fromEntries(EXAMPLE_EXTENSIONS.map((extension) => [extension, "text"])),
  logLevel: "warning",
});
