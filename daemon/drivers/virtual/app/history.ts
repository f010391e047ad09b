import { onAbort } from "../../../runtime/context.js";

/** The latest entries of something that never ends, and a way to hear of new ones. */
export class History<Entry> {
  private kept: Entry[] = [];
  private readonly listeners = new Set<(entry: Entry) => void>();
  private readonly followers = new Set<() => void>();
  private closed = false;
  /** How many entries have been pushed out since it was last cleared. */
  dropped = 0;

  constructor(private readonly limit: number) {}

  /** Oldest first. */
  get entries(): readonly Entry[] {
    return this.kept;
  }

  add(entry: Entry): void {
    if (this.kept.push(entry) > this.limit) {
      this.kept.shift();
      this.dropped++;
    }
    for (const listener of this.listeners) listener(entry);
    for (const wake of this.followers) wake();
  }

  /** Returns the means to stop listening. */
  listen(listener: (entry: Entry) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Entries from now until the signal aborts or `close` is called. A reader that falls behind skips those pushed out. */
  follow(signal: AbortSignal): AsyncIterable<Entry> {
    return this.from(this.dropped + this.kept.length, signal);
  }

  /** Ends those who follow, once they have caught up. */
  close(): void {
    this.closed = true;
    for (const wake of this.followers) wake();
  }

  /** Returns how many were removed. */
  remove(matches: (entry: Entry) => boolean): number {
    const before = this.kept.length;
    this.kept = this.kept.filter((entry) => !matches(entry));
    return before - this.kept.length;
  }

  clear(): void {
    this.kept = [];
    this.dropped = 0;
  }

  private async *from(start: number, signal: AbortSignal): AsyncIterable<Entry> {
    let resume = () => {};
    const wake = () => resume();
    const stopListening = onAbort(signal, wake);
    this.followers.add(wake);
    try {
      for (let position = start; ; ) {
        position = Math.max(position, this.dropped);
        const entry = this.kept[position - this.dropped];
        if (entry !== undefined) {
          position++;
          yield entry;
        } else if (signal.aborted || this.closed) return;
        else {
          await new Promise<void>((resolve) => {
            resume = resolve;
          });
        }
      }
    } finally {
      this.followers.delete(wake);
      stopListening();
    }
  }
}
