/** Work that an answer need not wait for. It is done once the answer is written, or sooner for whoever needs its result. */
export class Backlog {
  readonly #waiting: (() => void)[] = [];
  #isWorking = false;

  /** `work` must not throw. */
  add(work: () => void): void {
    // The first wait ends within this turn of the event loop. The second lets other clients be heard.
    if (this.#waiting.push(work) === 1) setImmediate(() => setImmediate(() => this.catchUp()));
  }

  catchUp(): void {
    // Work that asks for this itself must still end before the next begins.
    if (this.#isWorking) return;
    this.#isWorking = true;
    for (let work = this.#waiting.shift(); work; work = this.#waiting.shift()) work();
    this.#isWorking = false;
  }
}
