import { isRecord, tryParseJson } from "../../../protocol/envelope.js";
import { type ErrorCode, HandsetError } from "../../../protocol/errors.js";

export const FRAME_BYTES = 256 * 1024;
const HEADER_BYTES = 19;
export const NOTHING = Buffer.alloc(0);

/** The first three are numbered. `status` keeps a tunnel alive, and `again` asks for all that is unconfirmed. */
export const Kind = { open: 1, data: 2, end: 3, status: 4, again: 5, reset: 6 } as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

export interface Frame {
  kind: Kind;
  /** Its own number, or in a frame that has none, that of the next. */
  number: number;
  /** The number of the frame that its sender expects next. */
  expected: number;
  /** How many bytes its sender has read. */
  read: number;
  body: Buffer;
}

export function encodeFrame({ kind, number, expected, read, body }: Frame): Buffer {
  const frame = Buffer.allocUnsafe(HEADER_BYTES + body.length);
  frame.writeUInt8(kind, 0);
  frame.writeUIntBE(number, 1, 6);
  frame.writeUIntBE(expected, 7, 6);
  frame.writeUIntBE(read, 13, 6);
  body.copy(frame, HEADER_BYTES);
  return frame;
}

export function decodeFrame(bytes: Buffer): Frame | undefined {
  const kind = bytes[0] as Kind;
  if (kind < Kind.open || kind > Kind.reset || bytes.length < HEADER_BYTES) return undefined;
  const [number, expected, read] = [bytes.readUIntBE(1, 6), bytes.readUIntBE(7, 6), bytes.readUIntBE(13, 6)];
  return { kind, number, expected, read, body: bytes.subarray(HEADER_BYTES) };
}

export const encodeReason = ({ code, message }: HandsetError) =>
  Buffer.from(JSON.stringify({ code, message: message.slice(0, 4096) }));

export function decodeReason(body: Buffer): HandsetError | undefined {
  const reason = tryParseJson(body.toString());
  return isRecord(reason) ? new HandsetError(String(reason.code) as ErrorCode, String(reason.message)) : undefined;
}
