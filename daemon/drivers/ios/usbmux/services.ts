import type { Socket } from "node:net";
import { type Context, onAbort, within } from "../../../runtime/context.js";
import { getSessionValue, startService } from "./lockdown.js";
import type { Usbmux, UsbmuxLink } from "./usbmux.js";

const START_LIMIT = { timeoutMs: 10_000, what: "Asking the phone's lockdownd" };

/** The lockdown services of one phone, by whichever link it has at the time. */
export class PhoneServices {
  constructor(
    private readonly usbmux: Usbmux,
    readonly udid: string,
    private readonly link: () => UsbmuxLink,
  ) {}

  /** The socket is closed when the context aborts. */
  async open(name: string, ctx: Context): Promise<Socket> {
    const socket = await within(ctx, START_LIMIT, (step) => startService(this.usbmux, this.link(), name, step));
    return socket.once(
      "close",
      onAbort(ctx.signal, () => socket.destroy()),
    );
  }

  async use<T>(name: string, ctx: Context, work: (socket: Socket) => Promise<T>): Promise<T> {
    const socket = await this.open(name, ctx);
    try {
      return await work(socket);
    } catch (error) {
      ctx.signal.throwIfAborted();
      throw error;
    } finally {
      socket.destroy();
    }
  }

  value(key: string, ctx: Context): Promise<unknown> {
    return within(ctx, START_LIMIT, (step) => getSessionValue(this.usbmux, this.link(), key, step));
  }
}
