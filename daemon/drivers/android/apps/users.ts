import type { Context } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";

/** The id of the user who is signed in. It can change at any time, so each command asks. */
export const CURRENT_USER = sh`"$(am get-current-user)"`;

/** Without this `pm` and `run-as` act on user 0, whoever is signed in. Cars and some tablets never sign in as 0. */
export const FOR_CURRENT_USER = sh`--user ${CURRENT_USER}`;

export async function currentUser(link: DeviceLink, ctx: Context): Promise<number> {
  return Number.parseInt(await link.check("Asking who is signed in", sh`am get-current-user`, ctx), 10);
}

/** Until its first unlock after a restart, Android hides nearly every app's activities. */
export async function isLockedSinceBoot(link: DeviceLink, ctx: Context): Promise<boolean> {
  const { stdout } = await link.shell(sh`am get-started-user-state ${CURRENT_USER}`, ctx);
  return stdout.includes("RUNNING_LOCKED");
}
