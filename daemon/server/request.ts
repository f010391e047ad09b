import { isUtf8 } from "node:buffer";
import { isRecord, LIMITS, MAX_TIMEOUT_MS, type Request } from "../../protocol/envelope.js";
import { type ErrorCode, HandsetError, messageOf } from "../../protocol/errors.js";
import { parseInPieces, tooDeep } from "../runtime/large-json.js";
import { skim } from "../runtime/skim-json.js";
import { atOnce } from "../runtime/turns.js";

export type Unreadable = { id: string; error: HandsetError };

const MAX_ID_LENGTH = 1024;
const MAX_KEY_LENGTH = 256;
/** Were one of these dropped from the envelope, the call would go to another device. */
const TARGET_KEYS = ["sessionUuid", "sessionId", "deviceId"];
const NOT_UTF8 = "The line is not UTF-8. Encode it as UTF-8.";
const BYTE_ORDER_MARK = Buffer.from("\uFEFF");
/** Few requests have more opening brackets than there may be levels, and counting those is far quicker than skimming. */
const MAY_BE_TOO_DEEP = new RegExp(`^(?:[^{[]*[{[]){${LIMITS.nesting + 1}}`);

function idOf(value: unknown): string | undefined {
  if (typeof value === "number") return String(value);
  return typeof value === "string" && value.length <= MAX_ID_LENGTH ? value : undefined;
}

function refuse(id: unknown, code: ErrorCode, message: string): Unreadable {
  return { id: idOf(id) ?? "unknown", error: new HandsetError(code, message) };
}

export function* refuseLongLine(start: Buffer): Generator<void, Unreadable> {
  const message = `The request is longer than ${LIMITS.lineBytes} bytes. Send a large file by its path.`;
  return refuse((yield* skim(start)).id, "too_large", message);
}

function checkEnvelope(value: unknown): Request | Unreadable {
  if (!isRecord(value)) {
    return refuse(undefined, "invalid_request", 'A request must be a JSON object with "id" and "method".');
  }
  const { method, type, params, timeoutMs, idempotencyKey } = value;
  const id = idOf(value.id);
  const invalid = (problem: string) => refuse(id, "invalid_request", `The request's ${problem}.`);
  if (id === undefined) return invalid(`"id" must be a string of at most ${MAX_ID_LENGTH} characters`);
  if (typeof method !== "string") return invalid('"method" must be a string, such as "ide/ping"');
  if (type != null && type !== "mcp_request" && type !== "daemon_request") {
    return invalid('"type" must be "mcp_request" or "daemon_request"');
  }
  const stray = TARGET_KEYS.find((key) => value[key] != null);
  if (stray) return invalid(`"${stray}" belongs in "params", and for a tool in "params.arguments"`);
  const request: Request = { id, method };
  if (params != null) {
    if (!isRecord(params)) return invalid('"params" must be an object');
    request.params = params;
  }
  if (timeoutMs != null) {
    if (typeof timeoutMs !== "number" || timeoutMs <= 0) return invalid('"timeoutMs" must be a number above 0');
    request.timeoutMs = Math.min(timeoutMs, MAX_TIMEOUT_MS);
  }
  if (idempotencyKey != null) {
    if (typeof idempotencyKey !== "string" || idempotencyKey === "" || idempotencyKey.length > MAX_KEY_LENGTH) {
      return invalid(`"idempotencyKey" must be a string of 1 to ${MAX_KEY_LENGTH} characters`);
    }
    request.idempotencyKey = idempotencyKey;
  }
  return request;
}

function refuseSyntax(id: unknown, error: unknown): Unreadable {
  if (error instanceof HandsetError) return refuse(id, error.code, error.message);
  return refuse(
    id,
    "invalid_request",
    `The line is not JSON (${messageOf(error)}). Send one JSON object on each line.`,
  );
}

/** Undefined for a blank line. */
export function readRequest(line: Buffer): Request | Unreadable | undefined {
  // trim() also drops a byte-order mark.
  const text = line.toString().trim();
  if (MAY_BE_TOO_DEEP.test(text)) {
    const { id, depth } = atOnce(skim(line));
    if (depth > LIMITS.nesting) return refuseSyntax(id, tooDeep());
  }
  if (!isUtf8(line)) return refuse(atOnce(skim(line)).id, "invalid_request", NOT_UTF8);
  if (text === "") return undefined;
  try {
    return checkEnvelope(JSON.parse(text));
  } catch (error) {
    return refuseSyntax(atOnce(skim(line)).id, error);
  }
}

/** As `readRequest`, for a line that is too large for one turn of the event loop. */
export function* readLargeRequest(line: Buffer): Generator<void, Request | Unreadable | undefined> {
  if (!isUtf8(line)) return refuse((yield* skim(line)).id, "invalid_request", NOT_UTF8);
  if (!line.includes("{") && line.toString().trim() === "") return undefined;
  const hasMark = line.subarray(0, BYTE_ORDER_MARK.length).equals(BYTE_ORDER_MARK);
  try {
    return checkEnvelope(yield* parseInPieces(hasMark ? line.subarray(BYTE_ORDER_MARK.length) : line));
  } catch (error) {
    return refuseSyntax((yield* skim(line)).id, error);
  }
}
