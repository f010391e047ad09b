import { type Fields, tryParseJson } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Context } from "../../runtime/context.js";
import { quote } from "../../screen/text.js";
import type { Evaluated } from "../operations/web.js";
import { fieldsIn, textIn } from "./fields.js";
import { describeObject } from "./remote-objects.js";
import { DIALOG_CURE, PageBlocked, type PageSession } from "./session.js";

const MAX_VALUE_LENGTH = 1_000_000;
const objectGroup = "handset";

/** Gives the length in place of a text that is too long, so that it need not leave the page. */
const AS_JSON = `function () {
  try { const json = JSON.stringify(this); return json.length > ${MAX_VALUE_LENGTH} ? json.length : json; } catch {}
}`;
/** JSON would give `{}` for these. */
const WITHOUT_JSON: unknown[] = ["node", "error", "regexp", "map", "set", "weakmap", "weakset"];

function tooLarge(length: number): HandsetError {
  const message = `The expression ran, but its value has ${length} characters, and ${MAX_VALUE_LENGTH} is the most. Return a part of it.`;
  return new HandsetError("too_large", message);
}

/** Chrome tells of a throw in `exceptionDetails`, and WebKit in `wasThrown`. */
function resultOf({ result, wasThrown, exceptionDetails }: Fields): Fields {
  if (!wasThrown && !exceptionDetails) return fieldsIn(result);
  const thrown = describeObject(fieldsIn(fieldsIn(exceptionDetails).exception ?? result));
  throw new HandsetError("action_failed", `The expression threw ${quote(thrown, 1000)}.`);
}

function primitiveOf(object: Fields): Evaluated {
  const { type, subtype, value } = object;
  if (typeof value === "string" && value.length > MAX_VALUE_LENGTH) throw tooLarge(value.length);
  // WebKit gives NaN and Infinity as null.
  const hasValue = value !== undefined && (value !== null || subtype === "null");
  const description = describeObject(object).slice(0, MAX_VALUE_LENGTH);
  return { type: String(type), ...(hasValue ? { value } : { description }) };
}

/** Evaluates a caller's expression as a console would, and gives its value as JSON. */
export async function evaluate(session: PageSession, expression: string, waitMs: number, ctx: Context) {
  // An expression that was sent to a blocked page would run later, after its caller was told that it failed.
  await session.ask("0", { isPatient: true }, ctx).catch((error: unknown) => {
    throw error instanceof PageBlocked ? new PageBlocked(`Nothing was evaluated. ${error.message}`) : error;
  });
  const end = ctx.clock.monotonic() + waitMs;
  const late = `The expression began, and gave no value within ${waitMs} ms. Give it a longer wait. ${DIALOG_CURE}`;
  const run = async (method: string, params: Fields) =>
    resultOf(await session.send(method, params, { waitMs: Math.max(100, end - ctx.clock.monotonic()), late }, ctx));

  try {
    let object = await run("Runtime.evaluate", { expression, objectGroup }).catch((error: unknown) => {
      if (error instanceof PageBlocked) session.interrupt();
      throw error;
    });
    // WebKit ignores Runtime.evaluate's own awaitPromise.
    if (object.className === "Promise")
      object = await run("Runtime.awaitPromise", { promiseObjectId: object.objectId });
    const objectId = textIn(object.objectId);
    if (!objectId || object.type !== "object" || WITHOUT_JSON.includes(object.subtype)) return primitiveOf(object);
    const json = await run("Runtime.callFunctionOn", { objectId, functionDeclaration: AS_JSON, returnByValue: true });
    if (typeof json.value === "number") throw tooLarge(json.value);
    const text = textIn(json.value);
    return text ? { type: "object", value: tryParseJson(text) } : primitiveOf(object);
  } finally {
    session.tell("Runtime.releaseObjectGroup", { objectGroup });
  }
}
