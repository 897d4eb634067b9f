// The page's side of the worker. A worker that crashes or hangs is replaced.

import type { Methods, Reply } from "./protocol";

const PATIENCE_MS = 20_000;

/** The engine's answer that what was asked cannot be done, in words for the visitor. */
export class Refusal extends Error {}

interface Waiter {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

export class Engine {
  #worker: Worker | null = null;
  #waiters: Waiter[] = [];
  #watchdog = 0;
  /** Downloading the module may take any time. */
  #isLoaded = false;

  call<M extends keyof Methods>(method: M, parameters: Methods[M][0]): Promise<Methods[M][1]> {
    this.#worker ??= this.#start();
    this.#worker.postMessage({ method, ...parameters });
    return new Promise((resolve, reject) => {
      this.#waiters.push({ resolve: resolve as Waiter["resolve"], reject });
      if (this.#waiters.length === 1) this.#watch();
    });
  }

  #start(): Worker {
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    worker.onerror = () => this.#abandon("The engine could not be started.");
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.#receive(data);
    return worker;
  }

  #receive(reply: Reply): void {
    if ("crash" in reply) {
      const what = this.#isLoaded ? "stopped, perhaps for lack of memory" : "could not be loaded";
      this.#abandon(`The engine ${what} (${reply.crash}).`);
      return;
    }
    const waiter = this.#waiters.shift();
    this.#isLoaded = true;
    this.#watch();
    if ("error" in reply) waiter?.reject(new Refusal(reply.error));
    else waiter?.resolve(reply.result);
  }

  #watch(): void {
    clearTimeout(this.#watchdog);
    if (this.#isLoaded && this.#waiters.length > 0) {
      this.#watchdog = setTimeout(
        () => this.#abandon("The engine took too long, and was stopped."),
        PATIENCE_MS,
      );
    }
  }

  /** The next call starts a new worker, which knows nothing until it gets an `update`. */
  #abandon(why: string): void {
    clearTimeout(this.#watchdog);
    this.#worker?.terminate();
    this.#worker = null;
    for (const waiter of this.#waiters.splice(0)) waiter.reject(new Error(why));
  }
}
