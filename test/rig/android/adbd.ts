import { randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import type { Connection } from "./options.js";

const VERSION = 0x01000001;
const MAX_PAYLOAD = 1024 * 1024;
const HEADER_BYTES = 24;
const BANNER = "device::ro.product.name=sdk;ro.product.model=Pixel 8;ro.product.device=emu64;features=shell_v2,cmd";

/** Gives the service's handler, or nothing to refuse it. */
export type OpenService = (name: string) => ((stream: Duplex) => void) | undefined;

/** One service's bytes. Like adbd, it keeps one WRTE in flight and sends CLSE only after that one's OKAY. */
class AdbStream extends Duplex {
  #written: (() => void) | undefined;
  #owesOkay = false;
  /** What came before the host's CLSE can still be read. A short answer comes in one chunk with its OKAY and CLSE. */
  keepsUnread = false;

  constructor(private readonly send: (command: string, data?: Buffer) => void) {
    super();
    this.on("error", () => {});
  }

  handle(command: string, data: Buffer) {
    if (command === "OKAY") this.#written?.();
    else if (command === "CLSE" && this.keepsUnread) this.once("end", () => this.destroy()).push(null);
    else if (command === "CLSE") this.destroy();
    else if (this.push(data)) this.send("OKAY");
    else this.#owesOkay = true;
  }

  _read() {
    if (this.#owesOkay) this.send("OKAY");
    this.#owesOkay = false;
  }

  _writev(parts, done) {
    this._write(Buffer.concat(parts.map(({ chunk }) => chunk)), undefined, done);
  }

  _write(chunk: Buffer, encoding, done) {
    if (chunk.length === 0) return done();
    this.#written = () => {
      this.#written = undefined;
      this._write(chunk.subarray(MAX_PAYLOAD), encoding, done);
    };
    this.send("WRTE", chunk.subarray(0, MAX_PAYLOAD));
  }

  _final(done) {
    done();
    this.destroy();
  }

  _destroy(error, done) {
    this.send("CLSE");
    done(error);
  }
}

/** Speaks adbd's side of the transport protocol to one adb server. Gives the means to open a service of the host. */
export function serveAdb(socket: Socket, connection: Connection, open: OpenService) {
  const streams = new Map<number, AdbStream>();
  const opening = new Map<number, (remoteId: number) => void>();
  let lastId = 0;
  let unread = Buffer.alloc(0);

  function send(command: string, arg0: number, arg1: number, data: Buffer = Buffer.alloc(0)) {
    const header = Buffer.alloc(HEADER_BYTES);
    header.write(command, "latin1");
    header.writeUInt32LE(arg0, 4);
    header.writeUInt32LE(arg1, 8);
    header.writeUInt32LE(data.length, 12);
    header.writeInt32LE(~header.readInt32LE(0), 20);
    if (socket.writable) socket.write(Buffer.concat([header, data]));
  }

  function openStream(remoteId: number, name: string) {
    const start = open(name);
    if (!start) return send("CLSE", 0, remoteId);
    const id = ++lastId;
    send("OKAY", id, remoteId);
    start(join(id, remoteId));
  }

  function join(id: number, remoteId: number) {
    const stream = new AdbStream((command, data) => send(command, id, remoteId, data));
    streams.set(id, stream);
    return stream.on("close", () => streams.delete(id));
  }

  /** Undefined when the host refuses. */
  function openOnHost(name: string) {
    const id = ++lastId;
    send("OPEN", id, 0, Buffer.from(`${name}\0`));
    return new Promise<Duplex | undefined>((resolve) => {
      opening.set(id, (remoteId) => {
        opening.delete(id);
        resolve(remoteId ? Object.assign(join(id, remoteId), { keepsUnread: true }) : undefined);
      });
    });
  }

  function receive(command: string, arg0: number, arg1: number, data: Buffer) {
    if (connection === "unauthorized") {
      // After its public key (type 3) the server waits for a prompt that nobody answers.
      if (command === "CNXN" || (command === "AUTH" && arg0 !== 3)) send("AUTH", 1, 0, randomBytes(20));
    } else if (connection !== "device") return;
    else if (command === "CNXN") send("CNXN", VERSION, MAX_PAYLOAD, Buffer.from(BANNER));
    else if (command === "OPEN") openStream(arg0, data.toString().replace(/\0$/, ""));
    else if (opening.has(arg1)) opening.get(arg1)(command === "OKAY" ? arg0 : 0);
    else streams.get(arg1)?.handle(command, data);
  }

  socket.setNoDelay(true).on("error", () => {});
  socket.on("close", () => {
    for (const stream of streams.values()) stream.destroy();
  });
  socket.on("data", (chunk) => {
    unread = unread.length > 0 ? Buffer.concat([unread, chunk]) : chunk;
    while (unread.length >= HEADER_BYTES && unread.length >= HEADER_BYTES + unread.readUInt32LE(12)) {
      const packet = unread.subarray(0, HEADER_BYTES + unread.readUInt32LE(12));
      unread = unread.subarray(packet.length);
      receive(
        packet.toString("latin1", 0, 4),
        packet.readUInt32LE(4),
        packet.readUInt32LE(8),
        packet.subarray(HEADER_BYTES),
      );
    }
  });
  return openOnHost;
}
