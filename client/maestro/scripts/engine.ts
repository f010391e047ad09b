import { once } from "node:events";
import { MessageChannel, Worker } from "node:worker_threads";
import { packagePath } from "../../../host/installation/package.js";
import { messageOf } from "../../../protocol/errors.js";
import { fake } from "./faker.js";
import { sendRequest } from "./http.js";
import type { Answer, Evaluation, Outcome, Question, ScriptLimits, WorkerSetup } from "./messages.js";

/** QuickJS on a thread of its own, where a script can wait for `http` or spin, and hold up no other flow. */
export class Engine {
  readonly #worker: Worker;
  readonly #channel = new MessageChannel();
  readonly #wake = new Int32Array(new SharedArrayBuffer(4));
  #failure: unknown;

  constructor(platform: string, limits: ScriptLimits) {
    const workerData: WorkerSetup = { platform, limits, wake: this.#wake, answers: this.#channel.port2 };
    const options = { workerData, transferList: [workerData.answers], execArgv: [] };
    this.#worker = new Worker(packagePath("dist/script-worker.js"), options);
    this.#worker.on("error", (error) => {
      this.#failure = error;
    });
  }

  /** `folder` is where the files of a multipart request are sought first. */
  async evaluate(evaluation: Evaluation, folder: string, signal: AbortSignal): Promise<Outcome> {
    this.#worker.postMessage(evaluation);
    while (!this.#failure) {
      const [message]: (Outcome | Question)[] = await once(this.#worker, "message", { signal }).catch(() => []);
      signal.throwIfAborted();
      if (message && "logs" in message) return message;
      if (!message) continue;
      this.#channel.port1.postMessage(await this.#answer(message, folder, signal));
      Atomics.store(this.#wake, 0, 1);
      Atomics.notify(this.#wake, 0);
    }
    return { error: `the JavaScript engine stopped: ${messageOf(this.#failure)}`, logs: [] };
  }

  async stop(): Promise<void> {
    this.#channel.port1.close();
    await this.#worker.terminate();
  }

  async #answer({ ask, args }: Question, folder: string, signal: AbortSignal): Promise<Answer> {
    try {
      const [first, second, third] = JSON.parse(args);
      const value = await (ask === "http" ? sendRequest(first, second, folder, signal) : fake(first, second, third));
      return { json: JSON.stringify(value) };
    } catch (error) {
      signal.throwIfAborted();
      return { error: messageOf(error) };
    }
  }
}
