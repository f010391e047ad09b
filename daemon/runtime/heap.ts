import { setFlagsFromString } from "node:v8";

const ROOMY_MS = 1000;
let isKeptSmall = false;
let roomy: NodeJS.Timeout | undefined;

/**
 * Left alone, V8 lets the garbage of a busy daemon grow to several times what it keeps. These trade a little time
 * for that memory. They are set once the daemon runs, because V8 rejects cached code after any flag has changed.
 */
export function keepHeapSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--optimize-for-size");
  isKeptSmall = true;
}

/**
 * Call for each piece of a large stream. A heap that is kept small answers every few megabytes of buffers with a full
 * collection, which costs several times the stream's own work and saves little memory, so that rests meanwhile.
 */
export function noteLargeStream(): void {
  if (!isKeptSmall || roomy?.refresh()) return;
  setFlagsFromString("--no-optimize-for-size");
  roomy = setTimeout(() => {
    roomy = undefined;
    keepHeapSmall();
  }, ROOMY_MS).unref();
}
