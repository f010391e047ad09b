// Left alone, V8 lets the garbage of a busy daemon grow to several times what it keeps. These flags trade a little
// time for that memory.
import { setFlagsFromString } from "node:v8";

/** By how much the old generation may grow between two full collections. V8 allows at least 8 MiB. */
const GROWTH_PERCENT = 10;
const ROOMY_MS = 1000;
/** Long enough for the first request, which often waits already, and too short for the heap to grow. */
const SETTLING_MS = 100;
let isKeptSmall = false;
let roomy: NodeJS.Timeout | undefined;

/** With 0, V8 chooses. */
const limitGrowth = (percent: number) => setFlagsFromString(`--heap-growing-percent=${percent}`);

const afterFullCollection = new FinalizationRegistry<() => void>((callback) => callback());

/** A start may have enlarged the young generation. Optimizing for size undoes that, and is too slow to be left on. */
function keepYoungGenerationSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
  setFlagsFromString("--optimize-for-size");
  afterFullCollection.register({}, () => setFlagsFromString("--no-optimize-for-size"));
}

/**
 * Call once the daemon runs. After any flag has changed V8 rejects cached code, Node's own too, so the modules that
 * a first call needs are loaded before that.
 */
export function keepHeapSmallSoon(): void {
  setTimeout(() => {
    for (const name of ["node:crypto", "node:http"]) process.getBuiltinModule(name);
    keepYoungGenerationSmall();
    limitGrowth(GROWTH_PERCENT);
    isKeptSmall = true;
  }, SETTLING_MS).unref();
}

/**
 * Call for each piece of a large stream. A heap that is kept small answers every few megabytes of buffers with a full
 * collection, which costs several times the stream's own work and saves little memory, so that rests meanwhile.
 */
export function noteLargeStream(): void {
  if (!isKeptSmall || roomy?.refresh()) return;
  limitGrowth(0);
  roomy = setTimeout(() => {
    roomy = undefined;
    limitGrowth(GROWTH_PERCENT);
  }, ROOMY_MS).unref();
}
