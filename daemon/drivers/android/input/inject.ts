import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import type { Context } from "../../../context.js";
import type { Command } from "../adb/command.js";
import { commandFailed, complains, type Input } from "../adb/link.js";
import type { Call } from "../server/http.js";
import type { Target } from "../target.js";

/** Some makers keep from the shell the permissions that AOSP gives it. */
const WITHHELD_PERMISSION = /\b(INJECT_EVENTS|WRITE_SECURE_SETTINGS|WRITE_SETTINGS)\b/;

function forbidden(what: string, said: string): HandsetError | undefined {
  const permission = WITHHELD_PERMISSION.exec(said)?.[1];
  if (!permission) return undefined;
  const message =
    `${what} failed on the device: SecurityException, adb lacks the ${permission} permission. In Developer options, ` +
    'switch on "USB debugging (Security settings)", as Xiaomi calls it, and restart the phone.';
  return new HandsetError("action_failed", message);
}

/** Runs a command that acts as the user would. `what` names it in the error. */
export async function injectByShell(
  { link, server }: Target,
  { what, command, stdin }: { what: string; command: Command; stdin?: Input },
  ctx: Context,
): Promise<void> {
  const result = await server.settings.prepared(command, (whole) => link.shell(whole, ctx, stdin));
  if (result.exitCode === 0 && !complains(result)) return;
  throw forbidden(what, result.stderr + result.stdout) ?? commandFailed(what, result);
}

/** As `injectByShell`, through the on-device server, whose events the system judges as the shell's. */
export async function injectByServer({ server }: Target, what: string, call: Call, ctx: Context): Promise<void> {
  try {
    await server.call(call, ctx);
  } catch (error) {
    throw (hasCode(error, "action_failed") && forbidden(what, error.message)) || error;
  }
}
