import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import type { SimulatorRef } from "../../ios/simctl/simctl.js";
import { startService } from "../../ios/usbmux/lockdown.js";
import type { Usbmux, UsbmuxLink } from "../../ios/usbmux/usbmux.js";
import { WebKitSource } from "./source.js";

const INSPECTABLE = "The app must set isInspectable on its WKWebView.";

async function connectToInspector({ simctl, udid }: SimulatorRef, ctx: Context): Promise<Socket> {
  const path = (await simctl.run(["getenv", udid, "RWI_LISTEN_SOCKET"], ctx)).trim();
  const unreachable = (why: string) =>
    new HandsetError(
      "action_failed",
      `The simulator's web inspector cannot be reached: ${why}. Restart the simulator.`,
    );
  if (!path.startsWith("/")) throw unreachable("it names no socket in RWI_LISTEN_SOCKET");
  const socket = connect({ path });
  try {
    await once(socket, "connect", { signal: ctx.signal });
    return socket;
  } catch (error) {
    socket.destroy();
    ctx.signal.throwIfAborted();
    throw unreachable(messageOf(error));
  }
}

export function simulatorPages(simulator: SimulatorRef, setup: DriverSetup): WebKitSource {
  return new WebKitSource(setup, (ctx) => connectToInspector(simulator, ctx), INSPECTABLE);
}

export function phonePages(usbmux: Usbmux, link: () => UsbmuxLink, setup: DriverSetup): WebKitSource {
  const cure = `${INSPECTABLE} On the phone, switch on Web Inspector in Safari's settings, under Advanced.`;
  return new WebKitSource(setup, (ctx) => startService(usbmux, link(), "com.apple.webinspector", ctx), cure);
}
