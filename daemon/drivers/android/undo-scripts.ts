import type { Context } from "../../runtime/context.js";
import { type Command, inTurn, sh } from "./adb/command.js";
import type { DeviceLink } from "./adb/link.js";

const FOLDER = "/data/local/tmp/handset-undo";

/** The name under which a running on-device server is noted. */
export const SERVER_UNDO = "server";

/** Undoes one change now, if it was made. */
export function runUndoScript(name: string): Command {
  const file = `${FOLDER}/${name}`;
  return sh`[ ! -f ${file} ] || { sh ${file} && rm ${file}; }`;
}

/** Succeeds when a change has been made and not yet undone. */
export function isNoted(name: string): Command {
  return sh`[ -s ${`${FOLDER}/${name}`} ]`;
}

/**
 * What handset changed for a holder and must change back. Each change leaves the script that undoes it on the device
 * itself, so it is undone even when the daemon that made it was killed.
 */
export class UndoScripts {
  // An earlier daemon may have left some.
  #possible = true;

  constructor(private readonly link: DeviceLink) {}

  /** A command to run before a change. `printUndo` prints the script, and runs only for a holder's first such change. */
  note(name: string, printUndo: Command): Command {
    this.#possible = true;
    const file = `${FOLDER}/${name}`;
    return sh`{ ${isNoted(name)} || { mkdir -p ${FOLDER} && { ${printUndo}; } > ${file}; }; }`;
  }

  /**
   * As `note`, for a system setting. One that was not set is deleted, or given `byDefault`. One that did not change is
   * left alone: some makers refuse the shell's writes, and undoing would then fail at every release.
   */
  noteSetting(table: "system" | "secure" | "global", key: string, byDefault?: string): Command {
    const get = sh`settings get ${table} ${key}`;
    const put = sh`settings put ${table} ${key}`;
    const unset = byDefault ? sh`${put} ${byDefault}` : sh`settings delete ${table} ${key}`;
    const unchanged = sh`echo ${`[ "$(${get})" =`} "'$old' ] ||"`;
    const restore = sh`if [ "$old" = null ]; then echo ${unset}; else echo ${put} "'$old'"; fi`;
    return this.note(`${table}-${key}`, inTurn([sh`old=$(${get})`, unchanged, restore]));
  }

  /** A command to run after undoing a change by other means. */
  forget(name: string): Command {
    return sh`rm -f ${`${FOLDER}/${name}`}`;
  }

  async undo(ctx: Context): Promise<void> {
    if (!this.#possible) return;
    const each = sh`[ ! -f "$script" ] || { sh "$script" && rm "$script"; } || failed=1`;
    await this.link.check(
      "Restoring the device's settings",
      sh`failed=0; for script in ${FOLDER}/*; do ${each}; done; exit $failed`,
      ctx,
    );
    this.#possible = false;
  }
}
