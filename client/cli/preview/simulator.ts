import { HandsetError } from "../../../protocol/errors.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import type { Cli } from "../frame/cli.js";
import { keepLease } from "../frame/keep-lease.js";

const CURE = "Use a simulator that Xcode lists on this Mac";

/** axe runs here, and looks for a simulator only in its own device set and in Xcode's. */
function obstacleOf({ kind, host, owned }: ListedDevice): string | undefined {
  if (host !== undefined) return `is on another machine, ${host}, and axe runs on this one`;
  if (kind !== "simulator") return "is not an iOS simulator";
  return owned ? "is in handset's own device set, which axe cannot see" : undefined;
}

/** Lower is better: free before held, running before shut down, and a phone before a tablet. */
function rankOf({ poolStatus, model, name }: ListedDevice): number {
  const wait = { idle: 0, stopped: 2, preparing: 4, assigned: 4, error: 6 }[poolStatus];
  return wait + ((model ?? name).startsWith("iPhone") ? 0 : 1);
}

async function chooseSimulator(cli: Cli): Promise<ListedDevice> {
  const { deviceId, sessionUuid: sessionId, platform } = cli.target;
  if (platform === "android") throw new HandsetError("unsupported", "SwiftUI previews run on iOS. Drop --platform.");
  const held = sessionId && (await cli.request("daemon/sessionInfo", { sessionId })).assignedDevice;
  if (held && deviceId && held !== deviceId) {
    throw new HandsetError("session_conflict", `The session holds ${held}, not ${deviceId}. Drop one of them.`);
  }
  const { devices } = await cli.tool("listDevices", { platform: undefined });
  const named = held || deviceId;
  if (!named) {
    const [best] = devices.filter((each) => !obstacleOf(each) && !each.problem).sort((a, b) => rankOf(a) - rankOf(b));
    if (best) return best;
    throw new HandsetError("no_device", `There is no simulator that axe can use. ${CURE}: add one in Xcode.`);
  }
  const device = devices.find((each) => each.deviceId === named);
  if (!device)
    throw new HandsetError("device_not_found", `There is no device ${named}. \`handset devices\` lists them.`);
  const obstacle = obstacleOf(device);
  if (obstacle) throw new HandsetError("unsupported", `${device.name} (${named}) ${obstacle}. ${CURE}.`);
  return device;
}

/** Runs work on the caller's leased simulator, or on one leased for it. `over` aborts if the lease ends first. */
export async function withSimulator<T>(cli: Cli, work: (device: ListedDevice, over: AbortSignal) => Promise<T>) {
  const device = await chooseSimulator(cli);
  const over = new AbortController();
  const holding = async (sessionId: string | undefined) => {
    const stopRenewing = keepLease(cli, { sessionId, onOver: (reason) => over.abort(reason) });
    return work(device, over.signal).finally(stopRenewing);
  };
  if (cli.target.sessionUuid) return holding(cli.target.sessionUuid);
  const request = { deviceId: device.deviceId, owner: "handset preview" };
  return cli.client.withLease(request, ({ sessionId }) => holding(sessionId), cli.callOptions);
}
