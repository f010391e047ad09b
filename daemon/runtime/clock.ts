/** All that the daemon knows of time, so that a test can move it. */
export interface Clock {
  /** Epoch milliseconds. It can jump, as after a laptop's sleep. */
  now(): number;
  /** Milliseconds from an arbitrary start. It never goes back. */
  monotonic(): number;
  /** Calls back once after a delay, and returns the means to cancel. */
  after(ms: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after(ms, callback) {
    const timer = setTimeout(callback, ms);
    return () => clearTimeout(timer);
  },
};
