import { once } from "node:events";
import { connect, type NetConnectOpts, type Socket } from "node:net";
import { z } from "zod";
import { errnoOf, HandsetError, messageOf } from "../../../../protocol/errors.js";
import { type Context, onAbort } from "../../../runtime/context.js";
import { parsePlist } from "../shared/plists.js";
import { encodeMessage, type Message, readExactly, readMessage } from "./frames.js";

const DEFAULT_ADDRESS = "UNIX:/var/run/usbmuxd";
const HEADER_BYTES = 16;
const PROTOCOL_VERSION = 1;
const PLIST_MESSAGE = 8;
/** A connection carries one request, so one tag will do. */
const TAG = 1;
const RESULT = { ok: 0, badDevice: 2, refused: 3 };

/** One way to a phone. A phone on USB and Wi-Fi has two, each with an id of its own. */
export interface UsbmuxLink {
  id: number;
  udid: string;
  transport: string;
}

export type LinkEvent = { type: "attached"; link: UsbmuxLink } | { type: "detached" | "paired"; id: number };

const attachedRecord = z.object({
  DeviceID: z.number(),
  // The serial number goes on to devicectl's command line.
  Properties: z.object({ SerialNumber: z.string().regex(/^\w[\w-]{0,63}$/), ConnectionType: z.string().catch("USB") }),
});

const pem = z.instanceof(Uint8Array).transform((bytes) => Buffer.from(bytes));
const pairRecord = z.object({ HostID: z.string(), SystemBUID: z.string(), HostCertificate: pem, HostPrivateKey: pem });
/** What a phone knows this machine by. It holds a private key, so it goes into no log or error. */
export type PairRecord = z.infer<typeof pairRecord>;

function linkOf(record: unknown): UsbmuxLink | undefined {
  const { data } = attachedRecord.safeParse(record);
  if (!data) return undefined;
  const { SerialNumber: serial, ConnectionType: transport } = data.Properties;
  // Phones since 2018 have a dash in their UDID, which their USB serial number lacks.
  const udid = serial.length === 24 ? `${serial.slice(0, 8)}-${serial.slice(8)}` : serial;
  return { id: data.DeviceID, udid, transport };
}

function eventOf(message: Message): LinkEvent | undefined {
  const { MessageType: type, DeviceID: id } = message;
  const link = type === "Attached" && linkOf(message);
  if (link) return { type: "attached", link };
  if (typeof id !== "number") return undefined;
  if (type === "Detached") return { type: "detached", id };
  return type === "Paired" ? { type: "paired", id } : undefined;
}

/** libusbmuxd's two forms. It takes anything else for the default socket, which would hide a slip of the pen. */
function endpointOf(address: string): NetConnectOpts {
  if (/^UNIX:./.test(address)) return { path: address.slice("UNIX:".length) };
  const [, bracketed, plain, digits] = /^(?:\[(.+)\]|(.+)):(\d+)$/.exec(address) ?? [];
  const port = Number(digits);
  if (port >= 1 && port <= 65535) return { host: bracketed ?? plain, port, noDelay: true };
  throw new HandsetError(
    "invalid_params",
    `USBMUXD_SOCKET_ADDRESS is ${JSON.stringify(address)}. Write UNIX:/path/to/socket or host:port, and restart the daemon.`,
  );
}

/** A client of usbmuxd, the system's multiplexer of connections to iPhones. */
export class Usbmux {
  readonly #address: string;
  readonly #label: string;

  constructor(env: NodeJS.ProcessEnv) {
    this.#address = env.USBMUXD_SOCKET_ADDRESS || DEFAULT_ADDRESS;
    this.#label = `usbmuxd at ${this.#address.replace(/^UNIX:/, "")}`;
  }

  /** Whether a failure means that this machine runs no usbmuxd. On Linux it ends with its last phone, and its socket may stay. */
  isAbsent(error: unknown): boolean {
    const errno = error instanceof Error ? errnoOf(error.cause) : undefined;
    return errno === "ENOENT" || (errno === "ECONNREFUSED" && this.#address.startsWith("UNIX:"));
  }

  async list(ctx: Context): Promise<UsbmuxLink[]> {
    const { socket, reply } = await this.#request({ MessageType: "ListDevices" }, ctx);
    socket.destroy();
    if (!Array.isArray(reply.DeviceList)) throw this.#refusal("ListDevices", reply);
    return reply.DeviceList.flatMap((record) => linkOf(record) ?? []);
  }

  /** Resolves once usbmuxd has agreed. The events begin with each link that is there, and throw when they end. */
  async listen(ctx: Context): Promise<{ events: AsyncIterable<LinkEvent>; close(): void }> {
    const { socket, reply } = await this.#request({ MessageType: "Listen" }, ctx);
    const close = () => void socket.destroy();
    if (reply.Number === RESULT.ok) return { events: this.#events(socket), close };
    close();
    throw this.#refusal("Listen", reply);
  }

  /** After usbmuxd's reply, the same socket carries the port's bytes. */
  async connect(link: UsbmuxLink, port: number, ctx: Context): Promise<Socket> {
    // usbmuxd reads the number as a port in network byte order.
    const PortNumber = ((port & 0xff) << 8) | (port >> 8);
    const { socket, reply } = await this.#request({ MessageType: "Connect", DeviceID: link.id, PortNumber }, ctx);
    if (reply.Number === RESULT.ok) return socket;
    socket.destroy();
    if (reply.Number === RESULT.refused) {
      const message = `Nothing listens on port ${port} of ${link.udid}. Start the app that serves it, and keep it in front.`;
      throw new HandsetError("action_failed", message);
    }
    throw reply.Number === RESULT.badDevice ? detached(link.udid) : this.#refusal("Connect", reply);
  }

  /** Undefined when usbmuxd has none for the phone, or a damaged one. */
  async pairRecord(udid: string, ctx: Context): Promise<PairRecord | undefined> {
    const { socket, reply } = await this.#request({ MessageType: "ReadPairRecord", PairRecordID: udid }, ctx);
    socket.destroy();
    if (!(reply.PairRecordData instanceof Uint8Array)) return undefined;
    return pairRecord.safeParse(await parsePlist(Buffer.from(reply.PairRecordData)).catch(() => undefined)).data;
  }

  async *#events(socket: Socket): AsyncIterable<LinkEvent> {
    for (;;) {
      const event = eventOf(await this.#read(socket));
      if (event) yield event;
    }
  }

  async #request(fields: Record<string, string | number>, ctx: Context): Promise<{ socket: Socket; reply: Message }> {
    // An error also closes the socket, which is what its reader sees.
    const socket = connect(endpointOf(this.#address)).on("error", () => {});
    const stopListening = onAbort(ctx.signal, () => socket.destroy());
    try {
      await once(socket, "connect", { signal: ctx.signal });
      const client = { ClientVersionString: "handset", ProgName: "handset", kLibUSBMuxVersion: 3 };
      const body = await encodeMessage({ ...client, ...fields });
      const header = Buffer.alloc(HEADER_BYTES);
      for (const [index, value] of [HEADER_BYTES + body.length, PROTOCOL_VERSION, PLIST_MESSAGE, TAG].entries()) {
        header.writeUInt32LE(value, index * 4);
      }
      socket.write(Buffer.concat([header, body]));
      return { socket, reply: await this.#read(socket) };
    } catch (cause) {
      socket.destroy();
      ctx.signal.throwIfAborted();
      if (cause instanceof HandsetError) throw cause;
      const message = `${this.#label} cannot be reached (${errnoOf(cause) ?? messageOf(cause)}). Check that it runs.`;
      throw new HandsetError("device_not_ready", message, { cause });
    } finally {
      stopListening();
    }
  }

  async #read(socket: Socket): Promise<Message> {
    const header = await readExactly(socket, HEADER_BYTES, this.#label);
    return readMessage(socket, header.readUInt32LE(0) - HEADER_BYTES, this.#label);
  }

  #refusal(request: string, reply: Message): HandsetError {
    const message = `${this.#label} refused ${request} with the result ${String(reply.Number)}. Check that it is up to date.`;
    return new HandsetError("device_not_ready", message);
  }
}

export function detached(udid: string): HandsetError {
  return new HandsetError("device_lost", `${udid} is no longer attached. Check its cable, or its Wi-Fi.`);
}

/** The cable, where there is one: it is faster, and does not sleep with the phone. */
export function preferredLink(links: Iterable<UsbmuxLink>, udid: string): UsbmuxLink | undefined {
  const own = [...links].filter((link) => link.udid === udid);
  return own.findLast(({ transport }) => transport === "USB") ?? own.at(-1);
}
