// JSON that is too large to read or write in one turn of the event loop. Run these with `inTurns`.
import { type Fields, isRecord, LIMITS } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import { BACKSLASH, CLOSE_ARRAY, CLOSE_OBJECT, endOfString, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "./skim-json.js";

/** What is parsed in one go. */
export const PIECE_BYTES = 64 * 1024;
const VALUES_PER_PIECE = 2000;
const [COMMA, COLON, LETTER_U] = Buffer.from(",:u");

const continuesCharacter = (byte = 0) => (byte & 0xc0) === 0x80;

/** A list or an object that has begun. Its members are parsed a run at a time, but for those too large for a piece. */
interface Open {
  isList: boolean;
  /** Of its opening bracket. */
  at: number;
  /** Where the members that are not yet in `value` begin. */
  start: number;
  /** Where its latest member begins, and the colon in that. */
  memberStart: number;
  colon: number;
  /** Present once it is being put together from pieces. */
  value?: unknown[] | Fields;
  keys: number;
  /** Its latest member, when that was put together from pieces, and where it was. */
  large?: { value: unknown; start: number; end: number };
}

function addMember(open: Open, key: string, value: unknown): void {
  if (++open.keys > LIMITS.objectKeys) {
    throw new HandsetError("too_large", `An object in the request has over ${LIMITS.objectKeys} keys. Send fewer.`);
  }
  // Assigning would treat __proto__ as JSON.parse does not.
  Object.defineProperty(open.value, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Adds the members from `open.start` up to `end`, of which there must be at least one. */
function addMembers(bytes: Buffer, open: Open, end: number): void {
  const { large, isList, start } = open;
  const text = (from: number, to: number) => bytes.toString("utf8", from, to);
  // A 0 stands for the large member, so that JSON.parse still judges all that is around it.
  const members = large ? `${text(start, large.start)} 0 ${text(large.end, end)}` : text(start, end);
  if (members.trim() === "") throw new SyntaxError(`a value is missing at position ${end}`);
  open.value ??= isList ? [] : {};
  if (Array.isArray(open.value)) {
    for (const item of JSON.parse(`[${members}]`)) open.value.push(item);
    if (large) open.value[open.value.length - 1] = large.value;
  } else {
    for (const [key, value] of Object.entries(JSON.parse(`{${members}}`))) addMember(open, key, value);
    if (large) open.value[JSON.parse(text(open.memberStart, open.colon))] = large.value;
  }
  open.large = undefined;
  open.start = end + 1;
}

/** The text whose opening quote is at `start`, and where its closing one is. */
function* readLongText(bytes: Buffer, start: number): Generator<void, { text: string; end: number }> {
  let text = "";
  for (let from = start + 1; from < bytes.length; ) {
    let to = from;
    // A piece ends between two characters, and never within an escape.
    while (to < bytes.length && bytes[to] !== QUOTE && (to - from < PIECE_BYTES || continuesCharacter(bytes[to]))) {
      to += bytes[to] !== BACKSLASH ? 1 : bytes[to + 1] === LETTER_U ? 6 : 2;
    }
    text += JSON.parse(`"${bytes.toString("utf8", from, to)}"`);
    if (bytes[to] === QUOTE) return { text, end: to };
    from = to;
    yield;
  }
  throw new SyntaxError(`the text at position ${start} has no closing quote`);
}

/** As JSON.parse, for UTF-8. It also refuses what nests too deep, or has too many keys. */
export function* parseInPieces(bytes: Buffer): Generator<void, unknown> {
  const opened = (isList: boolean, start: number): Open => ({
    isList,
    at: start - 1,
    start,
    memberStart: start,
    colon: start - 1,
    keys: 0,
  });
  // The document is read as the one item of a list.
  const whole = opened(true, 0);
  const outer: Open[] = [];
  let open = whole;
  for (let at = 0, pauseAt = PIECE_BYTES; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      const start = at;
      at = endOfString(bytes, start, start + PIECE_BYTES);
      if (at >= start + PIECE_BYTES) {
        if (open.large) throw new SyntaxError(`a comma is missing before position ${start}`);
        const { text, end } = yield* readLongText(bytes, start);
        const isKey = !open.isList && open.colon < open.memberStart;
        if (!isKey) open.large = { value: text, start, end: end + 1 };
        at = end;
      }
    } else if (byte === COLON) open.colon = at;
    else if (byte === COMMA) {
      if (open === whole) throw new SyntaxError(`there is more after the value, at position ${at}`);
      if (open.large || at - open.start > PIECE_BYTES) addMembers(bytes, open, at);
      open.memberStart = at + 1;
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
      if (open.large) throw new SyntaxError(`a comma is missing before position ${at}`);
      if (outer.push(open) > LIMITS.nesting) throw tooDeep();
      open = opened(byte === OPEN_ARRAY, at + 1);
    } else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
      const parent = outer.pop();
      if (!parent || open.isList !== (byte === CLOSE_ARRAY))
        throw new SyntaxError(`a stray bracket is at position ${at}`);
      if (open.value || open.large) {
        addMembers(bytes, open, at);
        parent.large = { value: open.value, start: open.at, end: at + 1 };
      }
      open = parent;
    }
    if (at < pauseAt) continue;
    pauseAt = at + PIECE_BYTES;
    yield;
  }
  if (open !== whole) throw new SyntaxError("it ends before its brackets are closed");
  addMembers(bytes, whole, bytes.length);
  return Object(whole.value)[0];
}

export function tooDeep(): HandsetError {
  return new HandsetError("too_large", `The request nests deeper than ${LIMITS.nesting} levels. Flatten its params.`);
}

/** Writes parsed JSON in pieces, with each object's keys in one order whatever order they came in. */
export function* writeSorted(root: unknown, write: (text: string) => void): Generator<void, void> {
  let text = "";
  let values = 0;
  function* visit(value: unknown[] | Fields): Generator<void, void> {
    const isList = Array.isArray(value);
    const sorted = isList ? value : Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
    let separator = "";
    text += isList ? "[" : "{";
    for (const key of isList ? value.keys() : Object.keys(sorted)) {
      const item: unknown = Reflect.get(sorted, key) ?? null;
      text += isList ? separator : `${separator}${JSON.stringify(key)}:`;
      separator = ",";
      if (Array.isArray(item) || isRecord(item)) yield* visit(item);
      else text += JSON.stringify(item);
      if (++values % VALUES_PER_PIECE > 0 && text.length < PIECE_BYTES) continue;
      write(text);
      text = "";
      yield;
    }
    text += isList ? "]" : "}";
  }
  yield* visit(Object(root));
  write(text);
}
