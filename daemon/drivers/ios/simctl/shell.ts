import { join } from "node:path";
import { findProgram } from "../../../../host/processes/programs.js";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { Terminal, TerminalSize } from "../../operations/apps.js";
import type { ListedSimulator } from "./listing.js";
import type { SimulatorRef } from "./simctl.js";
import { openPipes, openPty } from "./terminal.js";

const FOLDERS = ["/usr/bin", "/bin", "/usr/sbin", "/sbin"];

/** simctl looks for a bare name among the simulator's own few programs, which lack `ls` and `sh`. The Mac's run there too. */
function locate(name: string, runtimeRoot: string | undefined): string {
  if (name.includes("/") || runtimeRoot === undefined) return name;
  const own = FOLDERS.map((folder) => join(runtimeRoot, folder));
  return findProgram(name, {}, own) ? name : (findProgram(name, {}, FOLDERS) ?? name);
}

// Unconfirmed: that `spawn` passes on a terminal, its size and signals has no source. A shell may lack job control.
/** simctl exits as the program that it spawned did. */
export async function openShell(
  { simctl, udid, listed }: SimulatorRef & { listed: ListedSimulator },
  { command: [name = "/bin/sh", ...args] = [], size }: { command?: string[]; size?: TerminalSize },
  ctx: Context,
): Promise<Terminal> {
  if (name.startsWith("-")) {
    throw new HandsetError(
      "invalid_params",
      `simctl could take ${JSON.stringify(name)} for an option. Begin the command with a program.`,
    );
  }
  const words = ["spawn", udid, locate(name, listed.runtimeRoot), ...args];
  if (!size) return openPipes(simctl.command(words), ctx);
  // An interactive shell ignores SIGTERM.
  return openPty(simctl.command(words, { SIMCTL_CHILD_TERM: "xterm-256color" }), { size, stopSignal: "SIGHUP" }, ctx);
}
