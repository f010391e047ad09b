import { type Fields, isRecord } from "./envelope.js";
import { FAILURE_CODES, HandsetError } from "./errors.js";

/** Whether a failure only says that a step could not be done. A crash or a lost device fails an optional step too. */
export function mayBeExcused(code: string | undefined): boolean {
  return code === "unsupported" || (code !== "app_crashed" && FAILURE_CODES.some((each) => each === code));
}

export function failOnCrash(trouble: unknown): void {
  if (!isRecord(trouble) || trouble.kind !== "crashed") return;
  const message = `${trouble.appId ?? "The app"} has crashed: ${JSON.stringify(String(trouble.message).slice(0, 300))}.`;
  throw new HandsetError("app_crashed", message, { details: { trouble } });
}

/**
 * Some tools answer a caller with bad news and leave the verdict to it. In a plan or a workflow nobody is there to
 * read it, so there it fails the step.
 */
export function failOnBadNews(tool: string, args: Fields, result: Fields): void {
  const { trouble, awaitedElement, awaitTimeout, awaitDuration, exitCode } = result;
  const isOnlyLooking = (tool === "observe" || tool === "snapshot") && !awaitedElement;
  if (isOnlyLooking) failOnCrash(trouble);
  if (awaitTimeout === true) {
    const { text, elementId, ref }: Fields = Object(args.waitFor);
    const sought = JSON.stringify(text ?? elementId ?? ref);
    const message = `${sought} did not appear within ${awaitDuration} ms.`;
    const cure = "Check the selector, or give waitFor a longer timeout.";
    const explanation = { expected: `${sought} to appear`, seen: [`no match after waiting ${awaitDuration} ms`], cure };
    throw Object.assign(new HandsetError("element_not_found", `${message} ${cure}`), { explanation });
  }
  const [flicker]: unknown[] = Array.isArray(result.flickers) ? result.flickers : [];
  if (isRecord(flicker)) {
    const message = `${result.message}. The first is at ${flicker.startMs} ms: see ${Object(flicker.pictures).during}.`;
    throw new HandsetError("action_failed", message);
  }
  if (typeof exitCode === "number" && exitCode !== 0) {
    throw new HandsetError(
      "action_failed",
      `It ended with exit code ${exitCode}. Run ${tool} by itself for its output.`,
    );
  }
}
