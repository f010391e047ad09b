import type { Fields } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import { fieldsIn, textIn } from "./fields.js";

/** Far above the ids of any other debugger that shares a page's one connection. */
export const FIRST_COMMAND_ID = 1_000_000_000;
/** Those that a page never answers, such as for a promise that never settles, are forgotten beyond this many. */
const MAX_PENDING = 256;

export function pageLeft(): HandsetError {
  return new HandsetError("action_failed", "The page closed or went to another address before it answered. Try again.");
}

interface Pending {
  resolve(result: Fields): void;
  reject(error: HandsetError): void;
  target?: string;
}

/** Pairs the commands of either protocol with their answers. */
export class Commands {
  readonly #pending = new Map<number, Pending>();
  #lastId = FIRST_COMMAND_ID;
  #hasEnded = false;

  /** `write` sends the command under the id that it is given. `target` is the WebKit target that it is for. */
  send(write: (id: number) => void, target?: string): Promise<Fields> {
    if (this.#hasEnded) return Promise.reject(pageLeft());
    const [oldest] = this.#pending.keys();
    if (oldest !== undefined && this.#pending.size >= MAX_PENDING) this.#take(oldest)?.reject(pageLeft());
    return new Promise((resolve, reject) => {
      this.#pending.set(++this.#lastId, { resolve, reject, target });
      write(this.#lastId);
    });
  }

  answer({ id, result, error }: Fields): void {
    const pending = this.#take(Number(id));
    if (error === undefined) pending?.resolve(fieldsIn(result));
    else {
      const said = textIn(fieldsIn(error).message)?.slice(0, 200).replace(/\.$/, "") ?? "no reason";
      const message = `The page's inspector answered: ${said}. The page may have gone to another address meanwhile.`;
      pending?.reject(new HandsetError("action_failed", message));
    }
  }

  abandon(target: string): void {
    for (const [id, pending] of this.#pending) if (pending.target === target) this.#take(id)?.reject(pageLeft());
  }

  end(): void {
    this.#hasEnded = true;
    for (const id of this.#pending.keys()) this.#take(id)?.reject(pageLeft());
  }

  #take(id: number): Pending | undefined {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    return pending;
  }
}
