import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { Command } from "../adb/command.js";
import { cureForMakerRestriction } from "../adb/cures.js";
import { commandFailed, complains, type Input } from "../adb/link.js";
import { type Call, ServerRefusal } from "../server/http.js";
import type { Target } from "../target.js";

/** Runs a command that acts as the user would. `what` names it in the error. */
export async function injectByShell(
  { link, server }: Target,
  { what, command, stdin }: { what: string; command: Command; stdin?: Input },
  ctx: Context,
): Promise<void> {
  const result = await server.settings.prepared(command, (whole) => link.shell(whole, ctx, stdin));
  if (result.exitCode !== 0 || complains(result)) throw commandFailed(what, result);
}

/** As `injectByShell`, through the on-device server, whose events the system judges as the shell's. */
export async function injectByServer({ server }: Target, what: string, call: Call, ctx: Context): Promise<void> {
  try {
    await server.call(call, ctx);
  } catch (error) {
    if (!(error instanceof ServerRefusal)) throw error;
    const cure = cureForMakerRestriction(error.detail);
    throw cure ? new HandsetError("action_failed", `${what} was not allowed to inject its events. ${cure}`) : error;
  }
}
