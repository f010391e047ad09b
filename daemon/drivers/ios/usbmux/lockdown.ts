import { once } from "node:events";
import type { Socket } from "node:net";
import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import { type Context, onAbort } from "../../../runtime/context.js";
import { exchange, type Message } from "./frames.js";
import type { PairRecord, Usbmux, UsbmuxLink } from "./usbmux.js";

const LOCKDOWN_PORT = 62078;

export function notPaired(udid: string): HandsetError {
  const message = `${udid} does not trust this machine. Plug it in, unlock it, and run \`handset pair --device ${udid}\`.`;
  return new HandsetError("device_not_ready", message, { details: { reason: "not_paired" } });
}

const isNotPaired = (error: unknown) => hasCode(error, "device_not_ready") && error.details?.reason === "not_paired";

/** A phone's certificate names no host, and only this machine's usbmuxd leads to it, so it is not checked. */
async function secure(socket: Socket, record: PairRecord, udid: string, { signal }: Context): Promise<Socket> {
  const { connect } = await import("node:tls");
  try {
    const secured = connect({
      socket,
      cert: record.HostCertificate,
      key: record.HostPrivateKey,
      rejectUnauthorized: false,
      // Pair records are signed with SHA-1, which OpenSSL's default level refuses to load.
      ciphers: "DEFAULT:@SECLEVEL=0",
    }).on("error", () => {});
    await once(secured, "secureConnect", { signal });
    return secured;
  } catch (error) {
    socket.destroy();
    signal.throwIfAborted();
    const message = `No secure connection to ${udid} could be made: ${messageOf(error)}. Plug it in again, or pair it again with \`handset pair\`.`;
    throw new HandsetError("device_not_ready", message);
  }
}

/** One connection to lockdownd, which answers for a phone and starts its services. It never asks to pair, so it raises no dialog. */
class Lockdown {
  constructor(
    private socket: Socket,
    private readonly udid: string,
  ) {}

  ask(request: Record<string, string>): Promise<Message> {
    return exchange(this.socket, { Label: "handset", ...request }, `lockdownd on ${this.udid}`);
  }

  async startSession(usbmux: Usbmux, ctx: Context): Promise<PairRecord> {
    const record = await usbmux.pairRecord(this.udid, ctx);
    if (!record) throw notPaired(this.udid);
    const { HostID, SystemBUID } = record;
    const reply = await this.ask({ Request: "StartSession", HostID, SystemBUID });
    if (reply.Error !== undefined) throw this.refusal("a session", reply);
    if (reply.EnableSessionSSL === true) this.socket = await secure(this.socket, record, this.udid, ctx);
    return record;
  }

  refusal(what: string, { Error: reason }: Message): HandsetError {
    if (reason === "InvalidHostID") return notPaired(this.udid);
    if (reason === "InvalidService") return new HandsetError("unsupported", `${this.udid} does not have ${what}.`);
    const cure = reason === "PasswordProtected" ? "Unlock it" : "Unlock it, or plug it in again";
    const message = `${this.udid} refused ${what} (${String(reason)}). ${cure}, and try again.`;
    return new HandsetError("device_not_ready", message);
  }

  close(): void {
    this.socket.destroy();
  }
}

async function withLockdown<T>(
  usbmux: Usbmux,
  link: UsbmuxLink,
  ctx: Context,
  work: (lockdown: Lockdown) => Promise<T>,
): Promise<T> {
  const lockdown = new Lockdown(await usbmux.connect(link, LOCKDOWN_PORT, ctx), link.udid);
  const stopListening = onAbort(ctx.signal, () => lockdown.close());
  try {
    await lockdown.ask({ Request: "QueryType" });
    return await work(lockdown);
  } catch (error) {
    ctx.signal.throwIfAborted();
    throw error;
  } finally {
    stopListening();
    lockdown.close();
  }
}

/** Asks without a session, which needs no pair record. A value that lockdownd keeps for sessions is left out. */
export function getValues<Key extends string>(
  usbmux: Usbmux,
  link: UsbmuxLink,
  keys: readonly Key[],
  ctx: Context,
): Promise<Partial<Record<Key, string>>> {
  return withLockdown(usbmux, link, ctx, async (lockdown) => {
    const values: Partial<Record<Key, string>> = {};
    for (const Key of keys) {
      const { Value } = await lockdown.ask({ Request: "GetValue", Key });
      if (typeof Value === "string" && Value !== "") values[Key] = Value;
    }
    return values;
  });
}

/** One value, asked for in a session. Undefined when the phone has none. */
export function getSessionValue(usbmux: Usbmux, link: UsbmuxLink, Key: string, ctx: Context): Promise<unknown> {
  return withLockdown(usbmux, link, ctx, async (lockdown) => {
    await lockdown.startSession(usbmux, ctx);
    return (await lockdown.ask({ Request: "GetValue", Key })).Value;
  });
}

/** Whether the phone accepts this machine's pair record. */
export async function isPaired(usbmux: Usbmux, link: UsbmuxLink, ctx: Context): Promise<boolean> {
  try {
    await withLockdown(usbmux, link, ctx, (lockdown) => lockdown.startSession(usbmux, ctx));
    return true;
  } catch (error) {
    if (isNotPaired(error)) return false;
    throw error;
  }
}

/** Starts a service such as com.apple.webinspector, and connects to it. `ctx` bounds the start; the caller closes the socket. */
export function startService(usbmux: Usbmux, link: UsbmuxLink, name: string, ctx: Context): Promise<Socket> {
  return withLockdown(usbmux, link, ctx, async (lockdown) => {
    const record = await lockdown.startSession(usbmux, ctx);
    const reply = await lockdown.ask({ Request: "StartService", Service: name });
    if (typeof reply.Port !== "number") throw lockdown.refusal(`the service ${name}`, reply);
    const socket = await usbmux.connect(link, reply.Port, ctx);
    return reply.EnableServiceSSL === true ? secure(socket, record, link.udid, ctx) : socket;
  });
}
