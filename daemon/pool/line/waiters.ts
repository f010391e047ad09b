import { HandsetError } from "../../../protocol/errors.js";
import type { SessionRequest } from "../leases/leases.js";

export const MAX_WAITERS = 4096;

interface Entry {
  readonly requests: readonly SessionRequest[];
  readonly arrivedAt: number;
}

/** Waiters in their order, each of which is also found by any of its sessions. */
export class Waiters<Waiter extends Entry> {
  readonly #inOrder = new Set<Waiter>();
  readonly #bySession = new Map<string, Waiter>();

  get size(): number {
    return this.#inOrder.size;
  }

  [Symbol.iterator](): IterableIterator<Waiter> {
    return this.#inOrder.values();
  }

  has(waiter: Waiter): boolean {
    return this.#inOrder.has(waiter);
  }

  ofSession(sessionId: string): Waiter | undefined {
    return this.#bySession.get(sessionId);
  }

  /** The waiter that has all of these sessions. Undefined when none of them waits. */
  sharedBy(requests: readonly SessionRequest[]): Waiter | undefined {
    const found = new Set(requests.map(({ sessionId }) => this.#bySession.get(sessionId)));
    if (found.size === 1) return [...found][0];
    const message = "Some of these sessions already wait in line and some do not. Release them, or use new ids.";
    throw new HandsetError("session_conflict", message);
  }

  /** One that is there already keeps its place. */
  add(waiter: Waiter): void {
    this.#inOrder.add(waiter);
    for (const { sessionId } of waiter.requests) this.#bySession.set(sessionId, waiter);
  }

  remove(waiter: Waiter): void {
    this.#inOrder.delete(waiter);
    this.#forgetSessions(waiter);
  }

  /** For a change that may give it other sessions. */
  update(waiter: Waiter, changes: Partial<Waiter>): void {
    this.#forgetSessions(waiter);
    this.add(Object.assign(waiter, changes));
  }

  /** Puts them in order of arrival. False when they were. */
  sort(): boolean {
    const before = [...this.#inOrder];
    const after = before.toSorted((a, b) => a.arrivedAt - b.arrivedAt);
    if (after.every((each, index) => each === before[index])) return false;
    this.#inOrder.clear();
    for (const each of after) this.#inOrder.add(each);
    return true;
  }

  #forgetSessions({ requests }: Waiter): void {
    for (const { sessionId } of requests) this.#bySession.delete(sessionId);
  }
}
