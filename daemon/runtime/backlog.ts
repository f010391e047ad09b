/** Work that an answer need not wait for. It is done once the answer is written, or sooner for whoever needs its result. */
export class Backlog {
  readonly #waiting: (() => void)[] = [];

  /** `work` must not throw. */
  add(work: () => void): void {
    if (this.#waiting.push(work) === 1) setImmediate(() => this.catchUp());
  }

  catchUp(): void {
    for (let work = this.#waiting.shift(); work; work = this.#waiting.shift()) work();
  }
}
