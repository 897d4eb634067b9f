// Where the work comes from and goes to: the menu of examples, the browser's storage, and links.

import { byId, optionGroup, toast } from "./dom";
import type { Engine } from "./engine";
import { EXAMPLES, type Example, exampleFor, FIRST_EXAMPLE } from "./examples";
import { isSame, type Project } from "./project";
import type { Work } from "./protocol";
import { asWork, fromFragment, recall, remember, toFragment } from "./saving";

const EARLIER = "earlier";

export class Library {
  readonly #menu = byId("examples", HTMLSelectElement);
  readonly #examples = new Map<string, Example>();
  #isOwn = Object(recall("work")).isOwn === true;
  #isOpening = false;
  #hasWarnedOfStorage = false;

  constructor(
    readonly engine: Engine,
    readonly project: Project,
  ) {}

  /** Opens the work of the link, or else that of the last visit, or else the first example. */
  async start(): Promise<void> {
    const saved = asWork(recall("work"));
    if (saved) this.#show(saved);
    else this.#open(await this.#workOf(FIRST_EXAMPLE));
    await this.#followLink();
    addEventListener("hashchange", () => this.#followLink());
    byId("share", HTMLElement).onclick = () => this.#share();
    this.#fillMenu(await this.engine.call("cpus", {}));
  }

  /** Call it after each change to the work. */
  save(): void {
    if (this.#isOpening) return;
    // The link no longer says what the page shows.
    if (location.hash) history.replaceState(null, "", location.pathname + location.search);
    this.#menu.value = "";
    this.#store(true);
  }

  /** An example or a link is not the visitor's own until it is changed. */
  #store(isOwn: boolean): void {
    this.#isOwn = isOwn;
    if (remember("work", { ...this.project.work, isOwn }) || this.#hasWarnedOfStorage) return;
    this.#hasWarnedOfStorage = true;
    toast("This browser does not keep your work. Share makes a link that holds it.");
  }

  #fillMenu(cpus: string[]): void {
    const group = (label: string, examples: Example[]) => {
      for (const example of examples) this.#examples.set(example.title, example);
      return optionGroup(
        label,
        examples.map(({ title }) => [title, title]),
      );
    };
    const prompt = new Option("Examples", "", true, true);
    prompt.disabled = true;
    const earlier = new Option("Your earlier work", EARLIER);
    earlier.disabled = !asWork(recall("earlier-work"));
    const groups = Object.entries(EXAMPLES).map(([label, examples]) => group(label, examples));
    this.#menu.append(prompt, earlier, ...groups, group("Built-in CPUs", cpus.map(exampleFor)));
    this.#menu.onchange = async () => {
      const [example, panes] = [this.#examples.get(this.#menu.value), byId("panes", HTMLElement)];
      panes.ariaBusy = "true";
      const work = example ? await this.#workOf(example) : asWork(recall("earlier-work"));
      history.replaceState(null, "", location.pathname + location.search);
      if (work) this.#open(work, example === undefined);
      await this.project.settled().finally(() => {
        panes.ariaBusy = null;
      });
    };
  }

  async #workOf({ table, program, language = "assembly" }: Example): Promise<Work> {
    const text = typeof table === "string" ? table : await this.engine.call("table", { name: table.builtIn });
    return { table: text, program, language };
  }

  /** Replaces the work. If that was the visitor's own, the menu can bring it back. */
  #open(work: Work, isOwn = false): void {
    const replaced = this.project.work;
    if (isSame(work, replaced)) return;
    if (this.#isOwn && remember("earlier-work", replaced)) {
      for (const option of this.#menu.options) option.disabled &&= option.value !== EARLIER;
    }
    this.#show(work);
    this.#store(isOwn);
  }

  #show(work: Work): void {
    this.#isOpening = true;
    this.project.work = work;
    this.#isOpening = false;
  }

  async #followLink(): Promise<void> {
    if (!location.hash) return;
    const work = await fromFragment(location.hash);
    if (work) this.#open(work);
    else toast("This link is damaged or too large, so it was not opened.");
  }

  async #share(): Promise<void> {
    history.replaceState(null, "", await toFragment(this.project.work));
    try {
      await navigator.clipboard.writeText(location.href);
      toast("The link is copied. It holds your table and your program.");
    } catch {
      toast("The link is in the address bar. It holds your table and your program.");
    }
  }
}
