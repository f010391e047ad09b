import { setFlagsFromString } from "node:v8";

const ROOMY_MS = 1000;
/** Long enough for the first request, which often waits already, and too short for the heap to grow. */
const SETTLING_MS = 100;
let isKeptSmall = false;
let roomy: NodeJS.Timeout | undefined;

/**
 * Left alone, V8 lets the garbage of a busy daemon grow to several times what it keeps. These trade a little time
 * for that memory.
 */
function keepHeapSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--optimize-for-size");
  isKeptSmall = true;
}

/**
 * Call once the daemon runs. After any flag has changed V8 rejects cached code, Node's own too, so the modules that
 * a first call needs are loaded before that.
 */
export function keepHeapSmallSoon(): void {
  setTimeout(() => {
    for (const name of ["node:crypto", "node:http"]) process.getBuiltinModule(name);
    keepHeapSmall();
  }, SETTLING_MS).unref();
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
