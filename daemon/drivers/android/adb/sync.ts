import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { DeviceLink, Input } from "./link.js";
import type { ByteStream } from "./stream.js";

const MAX_CHUNK_BYTES = 64 * 1024;
const REGULAR_FILE = 0o100644;

function header(id: string, value: number): Buffer {
  const bytes = Buffer.alloc(8, id);
  bytes.writeUInt32LE(value, 4);
  return bytes;
}

const packet = (id: string, data: Uint8Array) => Buffer.concat([header(id, data.length), data]);

async function requireOkay(stream: ByteStream, path: string): Promise<void> {
  const reply = await stream.read(8);
  if (reply.toString("latin1", 0, 4) === "OKAY") return;
  const reason = (await stream.read(reply.readUInt32LE(4))).toString();
  throw new HandsetError("action_failed", `The device could not write ${path}: ${reason}. Check that it has room.`);
}

/** Writes a file as the shell user, as `adb push` does. */
export async function push(link: DeviceLink, file: { path: string; content: Input }, ctx: Context): Promise<void> {
  const stream = await link.open("sync:", ctx);
  try {
    await stream.write(packet("SEND", Buffer.from(`${file.path},${REGULAR_FILE}`)));
    for await (const chunk of file.content) {
      for (let start = 0; start < chunk.length; start += MAX_CHUNK_BYTES) {
        await stream.write(packet("DATA", chunk.subarray(start, start + MAX_CHUNK_BYTES)));
      }
    }
    await stream.write(header("DONE", Math.floor(ctx.clock.now() / 1000)));
    await requireOkay(stream, file.path);
  } finally {
    stream.close();
  }
}
