// Loaded into the daemon with --require. It appends the processor time of each long turn of the event loop, in ms, to
// the file that BENCH_TURNS names. Unlike a ping's wait, that does not grow with the machine's load. Linux only.
const { appendFileSync, openSync, readSync } = require("node:fs");
const { isMainThread } = require("node:worker_threads");

if (isMainThread) {
  const stats = openSync(`/proc/self/task/${process.pid}/schedstat`, "r");
  const buffer = Buffer.alloc(64);
  const usedMs = () => Number.parseInt(buffer.toString("latin1", 0, readSync(stats, buffer, 0, 64, 0)), 10) / 1e6;
  let before = usedMs();
  setInterval(() => {
    const now = usedMs();
    if (now - before > 2) appendFileSync(process.env.BENCH_TURNS, `${now - before}\n`);
    before = now;
  }, 1).unref();
}
