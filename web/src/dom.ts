// Making and finding elements. Strings only ever become text nodes, so nothing that a visitor writes is markup.

const TOAST_MS = 3500;

export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[K] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function byId<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`The page has no element "${id}" of the right type.`);
  return found;
}

export function optionGroup(label: string, options: [value: string, text: string][]): HTMLOptGroupElement {
  const group = element("optgroup", "", ...options.map(([value, text]) => new Option(text, value)));
  group.label = label;
  return group;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Makes a sentence of a message in the style of a compiler's. */
export function sentence(message: string): string {
  return message.charAt(0).toUpperCase() + message.slice(1) + (message.endsWith(".") ? "" : ".");
}

let toastTimer = 0;

export function toast(message: string): void {
  const shown = byId("toast", HTMLElement);
  shown.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => shown.replaceChildren(), TOAST_MS);
}
