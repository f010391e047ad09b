import { HandsetError, isActionFailure } from "../../protocol/errors.js";
import type { DeviceCall } from "../calls/call.js";
import type { Feature } from "../calls/core.js";
import { layoutOf } from "../screen/layout.js";

const SENTENCE_BREAK = /[.;] /;

/** As much of a text's start as the message has, since a message cuts a long one short. */
function partIn(message: string, text: string): string {
  let length = 0;
  while (length < text.length && message.includes(text.slice(0, length + 1))) length++;
  return text.slice(0, length);
}

function withAppText(error: unknown, { facts }: DeviceCall): unknown {
  const screen = facts.screens.at(-1);
  if (!screen || !isActionFailure(error)) return error;
  const { code, message, details } = error;
  const texts = layoutOf(screen)
    .nodes.flatMap(({ element: { text, label, value, hint } }) => [text, label, value, hint])
    .flatMap((text) => (text && SENTENCE_BREAK.test(text) ? partIn(message, text.replace(/\s+/g, " ").trim()) : []))
    .filter((part) => /[.;] \S/.test(part));
  if (texts.length === 0) return error;
  return new HandsetError(code, message, { details: { ...details, appText: [...new Set(texts)] }, cause: error });
}

/**
 * A failure lists lines of the outline, and an app's text of several sentences in one cannot be told from the advice
 * that follows. This names such text in `appText`, for the front ends that reword advice.
 */
export function createAppTextMarks(): Feature<Record<never, never>> {
  return {
    tools: {},
    around: (call, next) =>
      next().catch((error: unknown) => {
        throw withAppText(error, call);
      }),
  };
}
