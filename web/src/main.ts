// Starts the playground.

import { byId, sentence } from "./dom";
import { setUpDownloads } from "./downloads";
import { Engine } from "./engine";
import { isCompiled } from "./languages";
import { Library } from "./library";
import { Project, showTab } from "./project";
import { recall, remember } from "./saving";

const engine = new Engine();
const project: Project = new Project(engine, () => library.save());
const library = new Library(engine, project);

function setUpTheme(): void {
  const [root, saved] = [document.documentElement, recall("theme")];
  if (saved === "light" || saved === "dark") root.dataset.theme = saved;
  byId("theme", HTMLElement).onclick = () => {
    const present =
      root.dataset.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
    root.dataset.theme = present === "dark" ? "light" : "dark";
    remember("theme", root.dataset.theme);
  };
}

function setUpTabs(): void {
  for (const tab of document.querySelectorAll<HTMLElement>("nav button")) {
    tab.onclick = () => showTab(tab.dataset.tab ?? "program");
  }
  showTab("program");
}

function setUpKeys(): void {
  const actions: Record<string, () => Promise<void>> = {
    "Ctrl+Enter": () => project.runner.runOrStop(),
    F10: () => project.runner.move("step"),
    F7: () => project.runner.move("back"),
  };
  addEventListener("keydown", (event) => {
    const action = actions[event.ctrlKey || event.metaKey ? `Ctrl+${event.key}` : event.key];
    if (!action || event.shiftKey || event.altKey) return;
    event.preventDefault();
    project.settled().then(action);
  });
}

function sources() {
  const { table, program, language } = project.work;
  return [
    { description: "The table", name: "cpu.s1t", text: table },
    { description: "The program", name: `program.${isCompiled(language) ? language : "s"}`, text: program },
  ];
}

// Whatever was waiting for a worker that has been given up ends here. The next edit starts another.
addEventListener("unhandledrejection", (event) => {
  const { reason } = event;
  event.preventDefault();
  project.forget();
  project.runner.disable(sentence(reason instanceof Error ? reason.message : String(reason)), true);
});

setUpTheme();
setUpTabs();
setUpKeys();
setUpDownloads(engine, sources, () => project.settled());
library.start();
