// Left alone, V8 lets the garbage of a busy daemon grow to several times what it keeps. These flags trade a little
// time for that memory.
import { setFlagsFromString } from "node:v8";

/** By how much the old generation may grow between two full collections. V8 allows at least 8 MiB. */
const GROWTH_PERCENT = 10;
/** Above this V8 optimizes for size, which allows only 2 MiB, and so has it marking most of the time. */
const TIGHT_BYTES = 90 * 1024 * 1024;
const ROOMY_MS = 1000;
/** Long enough for the first request, which often waits already, and too short for the heap to grow. */
const SETTLING_MS = 100;
let isKeptSmall = false;
let roomy: NodeJS.Timeout | undefined;

function setGrowth(growth: "free" | "limited" | "tight"): void {
  setFlagsFromString(`--heap-growing-percent=${growth === "free" ? 0 : GROWTH_PERCENT}`);
  setFlagsFromString(growth === "tight" ? "--optimize-for-size" : "--no-optimize-for-size");
}

function limitGrowth(): void {
  if (!roomy) setGrowth(process.memoryUsage.rss() > TIGHT_BYTES ? "tight" : "limited");
}

/** Only a full collection clears what is registered here. */
const afterFullCollection = new FinalizationRegistry<void>(() => {
  limitGrowth();
  afterFullCollection.register({});
});

/**
 * Call once the daemon runs. After any flag has changed V8 rejects cached code, Node's own too, so the modules that
 * a first call needs are loaded before that.
 */
export function keepHeapSmallSoon(): void {
  setTimeout(() => {
    for (const name of ["node:crypto", "node:http"]) process.getBuiltinModule(name);
    setFlagsFromString("--semi-space-growth-factor=1");
    // The start may have enlarged the young generation, which one tight collection undoes.
    setGrowth("tight");
    afterFullCollection.register({});
    isKeptSmall = true;
  }, SETTLING_MS).unref();
}

/**
 * Call for each piece of a large stream. A heap that is kept small answers every few megabytes of buffers with a full
 * collection, which costs several times the stream's own work and saves little memory, so that rests meanwhile.
 */
export function noteLargeStream(): void {
  if (!isKeptSmall || roomy?.refresh()) return;
  setGrowth("free");
  roomy = setTimeout(() => {
    roomy = undefined;
    limitGrowth();
  }, ROOMY_MS).unref();
}
