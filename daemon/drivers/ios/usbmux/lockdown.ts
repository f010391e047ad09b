import { type Context, onAbort } from "../../../runtime/context.js";
import { encodeMessage, readExactly, readMessage } from "./frames.js";
import type { Usbmux, UsbmuxLink } from "./usbmux.js";

const LOCKDOWN_PORT = 62078;

/**
 * Asks lockdownd, the phone's front desk, without a session: that needs no pairing record and raises no prompt.
 * A value that it keeps for sessions is left out.
 */
export async function getValues<Key extends string>(
  usbmux: Usbmux,
  link: UsbmuxLink,
  keys: readonly Key[],
  ctx: Context,
): Promise<Partial<Record<Key, string>>> {
  const peer = `lockdownd on ${link.udid}`;
  const socket = await usbmux.connect(link, LOCKDOWN_PORT, ctx);
  const stopListening = onAbort(ctx.signal, () => socket.destroy());

  async function ask(request: Record<string, string>) {
    const body = await encodeMessage({ Label: "handset", ...request });
    const length = Buffer.alloc(4);
    length.writeUInt32BE(body.length);
    socket.write(Buffer.concat([length, body]));
    return readMessage(socket, (await readExactly(socket, 4, peer)).readUInt32BE(), peer);
  }

  try {
    await ask({ Request: "QueryType" });
    const values: Partial<Record<Key, string>> = {};
    for (const Key of keys) {
      const { Value } = await ask({ Request: "GetValue", Key });
      if (typeof Value === "string" && Value !== "") values[Key] = Value;
    }
    return values;
  } catch (error) {
    ctx.signal.throwIfAborted();
    throw error;
  } finally {
    stopListening();
    socket.destroy();
  }
}
