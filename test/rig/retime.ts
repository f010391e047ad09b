import { join } from "node:path";
import { replaceFile } from "../../host/replace-file.js";
import { root } from "./paths.js";

/**
 * Changes a daemon's own limits, of a second or more: a long one so that no test waits for it, and a short one so that a
 * loaded machine does not reach it. Pass `nodeArgs` and `env` to `startDaemon`.
 */
export function retime(folder: string, usual: Record<number, number> = {}) {
  const path = join(folder, "timer-lengths.json");
  /** From a timer's length to the one that it takes, for the timers that start from here on. */
  const set = (lengths = usual) => replaceFile(path, JSON.stringify(lengths), 0o600);
  set();
  return { set, nodeArgs: ["--require", join(root, "test/rig/retime.cjs")], env: { TIMER_LENGTHS: path } };
}
