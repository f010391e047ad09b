import type { Duplex, Readable } from "node:stream";
import type { PlistValue } from "plist";
import { HandsetError } from "../../../../protocol/errors.js";
import { isDictionary, parsePlist } from "../shared/plists.js";

/** A list of a hundred phones takes some 60 KiB. */
const MAX_BODY_BYTES = 1024 * 1024;
const EVENTS = ["readable", "end", "close"];

export type Message = Record<string, unknown>;

export function garbled(peer: string, what: string): HandsetError {
  return new HandsetError("device_not_ready", `${peer} sent ${what}. Check that nothing else listens in its place.`);
}

/** Takes no byte beyond `length`, since what follows a reply may belong to the stream's next owner. */
export async function readExactly(stream: Readable, length: number, peer: string): Promise<Buffer> {
  let wake = () => {};
  const onEvent = () => wake();
  for (const event of EVENTS) stream.on(event, onEvent);
  try {
    for (;;) {
      const bytes: Buffer | null = stream.read(length);
      if (bytes?.length === length) return bytes;
      if (bytes || stream.destroyed || stream.readableEnded) {
        throw new HandsetError("device_not_ready", `${peer} closed the connection.`);
      }
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  } finally {
    for (const event of EVENTS) stream.off(event, onEvent);
  }
}

/** Reads a frame's body: a property list, in XML or binary. */
export async function readMessage(stream: Readable, length: number, peer: string): Promise<Message> {
  if (length < 1 || length > MAX_BODY_BYTES) throw garbled(peer, `a frame with a body of ${length} bytes`);
  const message = await parsePlist(await readExactly(stream, length, peer)).catch(() => {
    throw garbled(peer, "a frame that is no property list");
  });
  if (!isDictionary(message)) throw garbled(peer, "a frame that holds no dictionary");
  return message;
}

export async function encodeMessage(message: Record<string, PlistValue>): Promise<Buffer> {
  return Buffer.from((await import("plist")).build(message));
}

/** One request and its reply, each after its length, as lockdownd and most of its services frame them. */
export async function exchange(stream: Duplex, request: Record<string, PlistValue>, peer: string): Promise<Message> {
  const body = await encodeMessage(request);
  const length = Buffer.alloc(4);
  length.writeUInt32BE(body.length);
  stream.write(Buffer.concat([length, body]));
  return readMessage(stream, (await readExactly(stream, 4, peer)).readUInt32BE(), peer);
}
