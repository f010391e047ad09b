import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";

/** HANDSET_FAULTS=long repeats everything, from a fresh seed unless HANDSET_FAULTS_SEED gives one. */
export const LONG = process.env.HANDSET_FAULTS === "long";
export const SEED = Number(process.env.HANDSET_FAULTS_SEED ?? (LONG ? Date.now() % 2 ** 31 : 1));
export const TIMEOUT_MS = LONG ? 1_800_000 : 120_000;

export const rounds = (short: number, long = short * 10) => (LONG ? long : short);
export const PROPERTY_RUNS = rounds(50, 1500);

/** Gives whole numbers below a bound. The seed fixes these choices, though not how the processes are scheduled. */
export function dice(stream = 0) {
  const throws = fc.sample(fc.noBias(fc.nat()), { seed: SEED + stream, numRuns: 4096 });
  let next = 0;
  return (bound: number) => throws[next++ % throws.length] % bound;
}

export async function holders(daemon): Promise<Record<string, string>> {
  const { sessions } = await daemon.call("daemon/listSessions");
  return Object.fromEntries(sessions.map(({ sessionId, assignedDevice }) => [sessionId, assignedDevice]));
}

export async function waiters(daemon): Promise<string[]> {
  return (await daemon.call("daemon/listSessions")).waiting.map(({ sessionId }) => sessionId);
}

/** The lines of the daemon's log that tell of a bug in it. */
export function bugsLogged({ home }: { home: string }): string[] {
  const lines = readFileSync(join(home, "logs/daemon.log"), "utf8").split("\n");
  return lines.filter((line) => /"msg":"(a rejection was not handled|crashed|a listener failed)"/.test(line));
}
