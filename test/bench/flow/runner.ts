import type { startAndroidRig } from "../../rig/android/index.js";

export type Rig = Awaited<ReturnType<typeof startAndroidRig>>;

/** One way to run the flow, on a device of its own. */
export interface Runner {
  /** What a user waits for. It throws unless the flow passed. */
  run(): Promise<unknown>;
  /** Called off the clock, after each run: when each step began, in epoch milliseconds. */
  starts(): Promise<number[]>;
}
