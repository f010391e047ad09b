// Loaded into a daemon by retime.ts. A timer whose length the file names takes the length that it gives.
const { readFileSync } = require("node:fs");

const SHORTEST_MS = 1000;
const realTimer = setTimeout;

globalThis.setTimeout = Object.assign((callback, ms, ...args) => {
  const lengths = ms >= SHORTEST_MS ? JSON.parse(readFileSync(process.env.TIMER_LENGTHS, "utf8")) : {};
  return realTimer(callback, lengths[ms] ?? ms, ...args);
}, realTimer);
