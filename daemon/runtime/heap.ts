import { setFlagsFromString } from "node:v8";

/**
 * Left alone, V8 lets the garbage of a busy daemon grow to several times what it keeps. These trade a little time
 * for that memory. They are set once the daemon runs, because V8 rejects cached code after any flag has changed.
 */
export function keepHeapSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--optimize-for-size");
}
