import type { Socket } from "node:net";
import { HandsetError } from "../../../../protocol/errors.js";
import { garbled, readExactly } from "./frames.js";

const MAGIC = "CFA6LPAA";
const HEADER_BYTES = 40;
const MAX_BODY_BYTES = 4 * 1024 * 1024;
const READ_BYTES = 256 * 1024;
const OPERATION = { status: 1, readFolder: 3, remove: 8, info: 10, open: 13, read: 15, close: 20 };
const STATUS = { ok: 0, notFound: 8 };
const READ_ONLY = 1;

const numbers = (...values: number[]) => Buffer.from(new BigUint64Array(values.map(BigInt)).buffer);
const named = (path: string) => Buffer.from(`${path}\0`);
const stringsIn = (bytes: Buffer) => bytes.toString().split("\0").slice(0, -1);

export interface AfcEntry {
  type: "file" | "folder" | "other";
  size: number;
  modifiedAt: number;
}

/** A client of Apple's file service, for one request at a time. A missing path is `file_not_found`. */
export class Afc {
  #packets = 0;

  constructor(
    private readonly socket: Socket,
    private readonly peer: string,
  ) {}

  async list(folder: string): Promise<string[]> {
    const names = stringsIn(await this.#ask(OPERATION.readFolder, named(folder), folder));
    return names.filter((name) => name !== "." && name !== "..");
  }

  async stat(path: string): Promise<AfcEntry> {
    const pairs = stringsIn(await this.#ask(OPERATION.info, named(path), path));
    const field = (key: string) => pairs[pairs.indexOf(key) + 1];
    const kind = field("st_ifmt");
    const type = kind === "S_IFREG" ? "file" : kind === "S_IFDIR" ? "folder" : "other";
    return { type, size: Number(field("st_size")) || 0, modifiedAt: Number(field("st_mtime")) / 1e6 || 0 };
  }

  /** At most about `maxBytes` of it. */
  async read(path: string, maxBytes: number): Promise<Buffer> {
    const handle = await this.#ask(OPERATION.open, Buffer.concat([numbers(READ_ONLY), named(path)]), path);
    const parts: Buffer[] = [];
    for (let length = 0; length < maxBytes; ) {
      const part = await this.#ask(OPERATION.read, Buffer.concat([handle, numbers(READ_BYTES)]), path);
      if (part.length === 0) break;
      parts.push(part);
      length += part.length;
    }
    await this.#ask(OPERATION.close, handle, path);
    return Buffer.concat(parts);
  }

  async remove(path: string): Promise<void> {
    await this.#ask(OPERATION.remove, named(path), path);
  }

  async #ask(operation: number, data: Buffer, path: string): Promise<Buffer> {
    const { socket, peer } = this;
    const length = HEADER_BYTES + data.length;
    socket.write(Buffer.concat([Buffer.from(MAGIC), numbers(length, length, ++this.#packets, operation), data]));
    const header = await readExactly(socket, HEADER_BYTES, peer);
    const bodyBytes = Number(header.readBigUInt64LE(8)) - HEADER_BYTES;
    const isPacket = header.toString("latin1", 0, 8) === MAGIC && bodyBytes >= 0 && bodyBytes <= MAX_BODY_BYTES;
    if (!isPacket) throw garbled(peer, "what is no packet of its file service");
    const body = bodyBytes === 0 ? Buffer.alloc(0) : await readExactly(socket, bodyBytes, peer);
    if (header.readUInt32LE(32) !== OPERATION.status) return body;
    const status = body.length >= 4 ? body.readUInt32LE() : undefined;
    if (status === STATUS.ok) return Buffer.alloc(0);
    if (status === STATUS.notFound) throw new HandsetError("file_not_found", `${peer} has no ${path}.`);
    throw new HandsetError(
      "action_failed",
      `${peer} refused ${path} with error ${status}. Unlock the phone, and try again.`,
    );
  }
}
