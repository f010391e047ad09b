import { findProgram } from "../../../../host/processes/programs.js";
import { run } from "../../../../host/processes/run.js";
import { type Context, sleep } from "../../../runtime/context.js";

/** The pids of the processes that have one of these texts on their command line. */
export async function processesWith(texts: string[], env: NodeJS.ProcessEnv, { signal }: Context): Promise<number[]> {
  const ps = findProgram("ps", env, ["/bin", "/usr/bin"]) ?? "ps";
  const { exitCode, stdout, stderr } = await run(ps, ["-A", "-ww", "-o", "pid=", "-o", "args="], { env, signal });
  if (exitCode !== 0) throw new Error(`ps failed: ${stderr}`);
  return stdout
    .split("\n")
    .filter((line) => texts.some((text) => line.includes(text)))
    .map((line) => Number.parseInt(line, 10));
}

/** False when the process has gone. */
export function signalIfAlive(pid: number, signal: string | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** Ends what an earlier daemon left running: the processes that have one of these texts on their command line. */
export async function endOrphans(what: string, texts: string[], env: NodeJS.ProcessEnv, ctx: Context): Promise<void> {
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    const orphans = await processesWith(texts, env, ctx);
    if (orphans.length === 0) break;
    ctx.log.info({ pids: orphans, signal }, `ending ${what} of an earlier daemon`);
    for (const pid of orphans) signalIfAlive(pid, signal);
    await sleep(200, ctx);
  }
}
