import type { Socket } from "node:net";
import { onFrames } from "./frames.js";

const HEADER = 40;
const [STATUS, DATA, OPENED] = [1, 2, 14];
const [NOT_FOUND, UNKNOWN_OPERATION] = [8, 1];
const u64 = (value: number) => Buffer.from(new BigUint64Array([BigInt(value)]).buffer);
const strings = (all: string[]) => Buffer.from(all.map((each) => `${each}\0`).join(""));

/** Apple's file service, over `files` by their paths. A folder is there when a file is in it. */
export function serveAfc(socket: Socket, files: Map<string, { content: string; time: number }>) {
  const handles: Buffer[] = [Buffer.alloc(0)];
  const pathIn = (bytes: Buffer) => String(bytes.subarray(0, -1)).replace(/^[./]+/, "");
  const below = (folder: string) => {
    const prefix = folder && `${folder}/`;
    const inside = [...files.keys()].filter((path) => path.startsWith(prefix));
    return [...new Set(inside.map((path) => path.slice(prefix.length).split("/")[0]))];
  };
  const status = (code: number) => [STATUS, u64(code)];
  const operations = {
    3: (data) => [DATA, strings([".", "..", ...below(pathIn(data))])],
    8: (data) => status(files.delete(pathIn(data)) ? 0 : NOT_FOUND),
    10(data) {
      const file = files.get(pathIn(data));
      if (!file && below(pathIn(data)).length === 0) return status(NOT_FOUND);
      const size = String(Buffer.byteLength(file?.content ?? ""));
      const kind = file ? "S_IFREG" : "S_IFDIR";
      return [DATA, strings(["st_size", size, "st_ifmt", kind, "st_mtime", `${file?.time ?? 1}000000`])];
    },
    13(data) {
      const file = files.get(pathIn(data.subarray(8)));
      return file ? [OPENED, u64(handles.push(Buffer.from(file.content)) - 1)] : status(NOT_FOUND);
    },
    15(data) {
      const handle = data.readUInt32LE();
      // Less than was asked for, as a phone may give.
      const part = handles[handle].subarray(0, Math.min(data.readUInt32LE(8), 700));
      handles[handle] = handles[handle].subarray(part.length);
      return [DATA, part];
    },
    20: () => status(0),
    27: () => status(0),
  };
  onFrames(
    socket,
    (bytes) => (bytes.length < HEADER ? HEADER : bytes.readUInt32LE(8)),
    (packet) => {
      const [operation, data] =
        operations[packet.readUInt32LE(32)]?.(packet.subarray(HEADER)) ?? status(UNKNOWN_OPERATION);
      const lengths = [u64(HEADER + data.length), u64(HEADER + (operation === DATA ? 0 : data.length))];
      socket.write(Buffer.concat([packet.subarray(0, 8), ...lengths, packet.subarray(24, 32), u64(operation), data]));
    },
  );
}
