// Runs the WebAssembly module, away from the page's own thread. Each message gets one reply, in order.

import type { Reply } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  s1_buffer(length: number): number;
  s1_respond(): number;
}

async function load(): Promise<Exports> {
  // Streaming would need the server to know the module's media type.
  const response = await fetch(new URL("s1.wasm", import.meta.url));
  const { instance } = await WebAssembly.instantiate(await response.arrayBuffer());
  return instance.exports as unknown as Exports;
}

function respond(engine: Exports, request: unknown): Reply {
  const buffer = (length: number) => {
    // This may grow the memory, so it comes before the view.
    const address = engine.s1_buffer(length) >>> 0;
    return new Uint8Array(engine.memory.buffer, address, length);
  };
  const bytes = new TextEncoder().encode(JSON.stringify(request, withWholeCharacters));
  buffer(bytes.length).set(bytes);
  return JSON.parse(new TextDecoder().decode(buffer(engine.s1_respond())));
}

/** Rust's strings cannot hold half of a surrogate pair. */
function withWholeCharacters(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\ufffd") : value;
}

const loading = load();

self.onmessage = async ({ data }: MessageEvent) => {
  try {
    postMessage(respond(await loading, data));
  } catch (error) {
    postMessage({ crash: String(error) } satisfies Reply);
  }
};
