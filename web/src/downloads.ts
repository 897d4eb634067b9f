// The menu of files to download.

import { byId, element, sentence, toast } from "./dom";
import { type Engine, Refusal } from "./engine";

/** The name that `s1ld -f` has for each, its description, and the name of its file. */
const FORMATS = [
  ["bin", "Raw binary", "program.bin"],
  ["ihex", "Intel HEX", "program.hex"],
  ["srec", "S-records", "program.srec"],
  ["readmemh", "Verilog $readmemh", "program.memh"],
  ["readmemb", "Verilog $readmemb", "program.memb"],
  ["mif", "Quartus MIF", "program.mif"],
  ["logisim", "Logisim image", "program.img"],
  ["c", "C array", "program.c"],
  ["elf", "ELF executable", "program.elf"],
  ["object", "ELF object", "program.o"],
] as const;

/** A text of the visitor's own, which can be saved as it is. */
export interface Source {
  description: string;
  name: string;
  text: string;
}

/** `sources` gives the texts, once the engine has them too. */
export function setUpDownloads(engine: Engine, sources: () => Source[], settled: () => Promise<void>): void {
  const menu = byId("formats", HTMLElement);

  function item(description: string, name: string, contents: () => Promise<BlobPart>): HTMLElement {
    const button = element("button", "", description, element("code", "", name));
    button.onclick = async () => {
      menu.hidePopover();
      try {
        save(name, await contents());
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        toast(sentence(error.message));
      }
    };
    return button;
  }

  async function image(format: string): Promise<BlobPart> {
    await settled();
    return Uint8Array.from(await engine.call("image", { format }));
  }

  menu.addEventListener("beforetoggle", (event) => {
    if (event.newState !== "open") return;
    const images = FORMATS.map(([format, description, name]) => item(description, name, () => image(format)));
    const texts = sources().map(({ description, name, text }) => item(description, name, async () => text));
    menu.replaceChildren(...images, element("hr", ""), ...texts);
  });
}

function save(name: string, contents: BlobPart): void {
  const link = element("a", "");
  link.href = URL.createObjectURL(new Blob([contents], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  // Some browsers read the address only after a dialogue.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
