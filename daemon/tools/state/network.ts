import { once } from "node:events";
import { connect } from "node:net";
import { HandsetError } from "../../../protocol/errors.js";
import type { NetworkState } from "../../../protocol/models/network.js";
import type { networkTools } from "../../../protocol/tools/network.js";
import type { DeviceCall, ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import { type Context, within } from "../../runtime/context.js";

const RADIOS = "Wi-Fi and mobile data";
const PROBE_MS = 1000;

const onOrOff = (on: boolean) => (on ? "on" : "off");

function describe({ online, airplaneMode, wifi, mobileData, proxy, reversed }: NetworkState): string {
  if (online === undefined && airplaneMode === undefined) return "The device shares its machine's network and ports";
  const switches = Object.entries({ "airplane mode": airplaneMode, "Wi-Fi": wifi, "mobile data": mobileData });
  return [
    online === undefined ? "Not known to be online" : online ? "Online" : "Offline",
    ...switches.flatMap(([name, on]) => (on === undefined ? [] : `${name} ${onOrOff(on)}`)),
    ...(proxy ? [`proxy ${proxy}`] : []),
    ...reversed.map(({ devicePort, hostPort }) => `port ${devicePort} leads to ${hostPort}`),
  ].join(", ");
}

async function connectionOf({ device, ctx }: DeviceCall) {
  const { reversed: _reversed, ...connection } = await device.readNetwork(ctx);
  return connection;
}

export async function warnIfSilent(port: number, ctx: Context): Promise<string | undefined> {
  const socket = connect({ host: "localhost", port, autoSelectFamily: true }).on("error", () => {});
  return within(ctx, { timeoutMs: PROBE_MS }, ({ signal }) => once(socket, "connect", { signal }))
    .then(() => undefined)
    .catch(() => `Nothing listens on port ${port} yet. Start your server.`)
    .finally(() => socket.destroy());
}

export function networkHandlers({ pool }: Core): ToolHandlers<typeof networkTools> {
  function setRadios(
    call: DeviceCall,
    before: NetworkState,
    change: Pick<NetworkState, "wifi" | "mobileData" | "online">,
  ) {
    const { wifi, mobileData, online } = before;
    return pool.undoLog.change(call, RADIOS, ["setRadios", { wifi, mobileData, online }], () =>
      call.device.setRadios(change, call.ctx),
    );
  }

  function setAirplaneMode(call: DeviceCall, before: NetworkState, on: boolean) {
    // With its radios off, a device that leaves airplane mode has no network to wait for.
    const online = on ? false : before.wifi || before.mobileData || undefined;
    const undo = { on: before.airplaneMode === true, online: before.online };
    return pool.undoLog.change(call, "airplane mode", ["setAirplaneMode", undo], () =>
      call.device.setAirplaneMode({ on, online }, call.ctx),
    );
  }

  /** Only the radios that the lease found on, where it knows that: mobile data may cost its owner money. */
  async function goOnline(call: DeviceCall, before: NetworkState): Promise<void> {
    if (before.airplaneMode) await setAirplaneMode(call, before, false);
    const now = before.airplaneMode ? await call.device.readNetwork(call.ctx) : before;
    if (now.online) return;
    const step = pool.undoLog.stepFor(call.info, RADIOS);
    const found = step?.[0] === "setRadios" ? step[1] : {};
    const radios = found.wifi || found.mobileData ? found : { wifi: true, mobileData: true };
    await setRadios(call, now, { ...radios, online: true });
  }

  /** Without `hostPort` it ends the reversal. Gives the port that it led to before. */
  async function reverse(call: DeviceCall, devicePort: number, hostPort?: number): Promise<number | undefined> {
    const { device, ctx } = call;
    const earlier = (await device.readNetwork(ctx)).reversed.find((each) => each.devicePort === devicePort);
    await pool.undoLog.change(call, `port ${devicePort}`, ["reversePort", earlier ?? { devicePort }], () =>
      device.reversePort({ devicePort, hostPort }, ctx),
    );
    return earlier?.hostPort;
  }

  return {
    async getNetwork(_args, { device, ctx }) {
      const state = await device.readNetwork(ctx);
      return { message: describe(state), ...state };
    },

    async setOffline({ offline }, call) {
      const before = await call.device.readNetwork(call.ctx);
      if (offline) await setRadios(call, before, { wifi: false, mobileData: false, online: false });
      else await goOnline(call, before);
      const now = await connectionOf(call);
      if (now.online !== offline) return { message: `The device is ${offline ? "offline" : "online"}`, ...now };
      const message = offline
        ? `${RADIOS} are off, but the device still has a network, such as Ethernet. Unplug that, or set a proxy that nothing listens on.`
        : "The device's radios are on, but it has joined no network. Check its Wi-Fi in Settings.";
      throw new HandsetError("action_failed", message);
    },

    async setAirplaneMode({ state }, call) {
      const before = await call.device.readNetwork(call.ctx);
      const on = state === "toggle" ? !before.airplaneMode : state === "on";
      await setAirplaneMode(call, before, on);
      const now = await connectionOf(call);
      const surprise = now.online === on ? `, but the device ${on ? "still has a network" : "has no network"}` : "";
      return { message: `Airplane mode is ${onOrOff(on)}${surprise}`, ...now, airplaneMode: on };
    },

    async setProxy({ proxy }, call) {
      const { device, ctx } = call;
      const before = await device.readNetwork(ctx);
      await pool.undoLog.change(call, "proxy", ["setProxy", before.proxy ?? null], () =>
        device.setProxy(proxy ?? null, ctx),
      );
      return { message: proxy ? `The proxy is ${proxy}` : "The device uses no proxy", proxy };
    },

    async reversePort({ devicePort, hostPort = devicePort }, call) {
      await reverse(call, devicePort, hostPort);
      const address = `localhost:${devicePort}`;
      const result = {
        message: `${address} on the device leads to your port ${hostPort}`,
        devicePort,
        hostPort,
        address,
      };
      return { ...result, warning: await warnIfSilent(hostPort, call.ctx) };
    },

    async removeReversePort({ devicePort }, call) {
      const wasReversed = (await reverse(call, devicePort)) !== undefined;
      const message = wasReversed
        ? `Port ${devicePort} is not reversed any more`
        : `Port ${devicePort} was not reversed`;
      return { message, devicePort, wasReversed };
    },
  };
}
