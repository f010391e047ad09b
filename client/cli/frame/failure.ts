import { isRecord } from "../../../protocol/envelope.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { explainDenial } from "../../library/starting/protected-folders.js";
import { rewordFor } from "./advice.js";
import type { GlobalOptions } from "./cli.js";
import type { LazyCommand } from "./command.js";
import { describeCrash, safeText, toJson } from "./format.js";

/** Says how to be rid of a session that came from the shell, and is over. */
function sessionCure(code: string, message: string, command: LazyCommand): string | undefined {
  const isOver = code === "session_ended" || code === "session_not_found" || code === "device_lost";
  if (!isOver || message.includes("HANDSET_SESSION") || command.getOptionValueSourceWithGlobals("session") !== "env")
    return undefined;
  if (!command.optsWithGlobals<GlobalOptions>().session) return undefined;
  return "HANDSET_SESSION names the session. Run `unset HANDSET_SESSION`, or `export HANDSET_SESSION=$(handset acquire)`.";
}

/** What stderr gets when a command fails. */
export function describeFailure(error: unknown, command: LazyCommand): string {
  const { code, details } = error instanceof HandsetError ? error : { code: "internal", details: undefined };
  // A mistake in a file is told in that file's words.
  const keepsItsWords = code === "invalid_file" || code === "internal";
  const said = keepsItsWords ? messageOf(error) : rewordFor(command, messageOf(error), { appText: details?.appText });
  const message = [said, explainDenial(said, process.env)].filter(Boolean).join("\n");
  if (command.optsWithGlobals<GlobalOptions>().json)
    return toJson({ success: false, error: message, code, ...details });
  const crash = isRecord(details?.trouble) ? describeCrash({ frames: details.trouble.frames }) : undefined;
  const lines = [`error: ${message}`, sessionCure(code, message, command), crash, details?.outline, details?.diff];
  return safeText(lines.filter((line) => typeof line === "string" && line !== "").join("\n"));
}
