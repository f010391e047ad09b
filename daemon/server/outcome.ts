import type { Outcome } from "../../protocol/envelope.js";
import { HandsetError, messageOf } from "../../protocol/errors.js";

export function refusal({ message, code, details }: HandsetError): Outcome {
  return { success: false, error: message, code, details };
}

/** The outcome, after the given fields. A mounted server can give a result that is too deep for JSON.stringify. */
export function serialize(outcome: Outcome, fields?: object): string {
  try {
    return JSON.stringify({ ...fields, ...outcome });
  } catch (error) {
    const message = `The request ran, but its result could not be written as JSON (${messageOf(error)}). Ask for less.`;
    return JSON.stringify({ ...fields, ...refusal(new HandsetError("too_large", message)) });
  }
}
