import { findProgram } from "./programs.js";
import { run } from "./run.js";

export interface ProcessEntry {
  pid: number;
  parent: number;
  group: number;
  command: string;
}

/** The live processes, without those that have ended and wait to be reaped. Undefined when `ps` cannot say. */
export async function listProcesses(env = process.env, timeoutMs = 10_000): Promise<ProcessEntry[] | undefined> {
  const ps = findProgram("ps", env, ["/bin", "/usr/bin"]);
  if (!ps) return undefined;
  const args = ["-A", "-ww", ...["pid=", "ppid=", "pgid=", "stat=", "args="].flatMap((column) => ["-o", column])];
  const result = await run(ps, args, { env, signal: AbortSignal.timeout(timeoutMs) }).catch(() => undefined);
  if (result?.exitCode !== 0) return undefined;
  return result.stdout.split("\n").flatMap((line) => {
    const [pid, parent, group, state, ...words] = line.trim().split(/\s+/);
    if (!state || state.startsWith("Z")) return [];
    return { pid: Number(pid), parent: Number(parent), group: Number(group), command: words.join(" ") };
  });
}
