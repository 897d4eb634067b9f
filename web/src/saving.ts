// Keeps a visitor's work: in the browser between visits, and in the fragment of a link.

import type { Work } from "./protocol";

const LINK_PREFIX = "#1:";
/** A short link can unpack to any size. */
const MAX_LINK_BYTES = 4 << 20;

/** The work in the editors, and that which an example or a link last replaced. */
type Slot = "work" | "earlier-work";

/** A browser may refuse storage, or have none left. The page then works without. */
export function remember(key: Slot | "theme", value: object | string): boolean {
  try {
    localStorage.setItem(`s1-${key}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export function recall(key: Slot | "theme"): unknown {
  try {
    return JSON.parse(localStorage.getItem(`s1-${key}`) ?? "null");
  } catch {
    return null;
  }
}

export function asWork(value: unknown): Work | null {
  const { table, program, language } = Object(value) as Record<string, unknown>;
  const isWhole = typeof table === "string" && typeof program === "string" && typeof language === "string";
  return isWhole ? { table, program, language } : null;
}

export async function toFragment(work: Work): Promise<string> {
  const packed = new Blob([JSON.stringify(work)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return LINK_PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** `null` if the fragment is damaged, or holds too much. */
export async function fromFragment(fragment: string): Promise<Work | null> {
  if (!fragment.startsWith(LINK_PREFIX)) return null;
  try {
    const base64 = fragment.slice(LINK_PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
    const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return asWork(await new Response(unpacked.pipeThrough(limited(MAX_LINK_BYTES))).json());
  } catch {
    return null;
  }
}

function limited(most: number): TransformStream<Uint8Array, Uint8Array> {
  let total = 0;
  return new TransformStream({
    transform(chunk, controller) {
      total += chunk.length;
      if (total > most) controller.error(new RangeError("The link holds too much."));
      else controller.enqueue(chunk);
    },
  });
}
