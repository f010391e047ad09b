import type { Wanted } from "../../../protocol/methods/sessions.js";
import type { deviceTools, ListedDevice } from "../../../protocol/tools/devices.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import type { Core, Feature } from "../../calls/core.js";
import { labelOf } from "../../pool/devices/entry.js";
import { isPhone } from "../../pool/devices/matching.js";
import { within } from "../../runtime/context.js";

export function wantedBy({ device, deviceId, name, platform, osVersion }: ToolArguments<"startDevice">): Wanted {
  return {
    deviceId: deviceId ?? (device?.deviceId || undefined),
    name: name ?? (device?.name || undefined),
    platform: platform ?? device?.platform,
    osVersion,
  };
}

export function asImage({ poolStatus: _status, holder: _holder, active: _active, ...device }: ListedDevice) {
  return { ...device, source: "local" as const, isRunning: device.state !== "shutdown" };
}

function outcome(device: ListedDevice, what: string) {
  const { deviceId, name, platform } = device;
  return { message: `${labelOf(device)} ${what}`, deviceId, name, platform };
}

export function createDeviceTools({ pool: { devices } }: Core): Feature<typeof deviceTools> {
  return {
    tools: {
      async listDevices(filter, { ctx }) {
        const listed = await devices.list(filter, ctx);
        const problems = devices.problems(filter.platform);
        return { devices: listed, problems: problems.length > 0 ? problems : undefined };
      },

      async listDeviceImages({ platform }, { ctx }) {
        const images = (await devices.list({ platform }, ctx)).filter((device) => !isPhone(device)).map(asImage);
        return { message: `Found ${images.length} device image(s)`, images, count: images.length, platform };
      },

      async startDevice(args, { ctx }) {
        const limit = { timeoutMs: args.timeoutMs, what: "The boot, which goes on in the background," };
        const { device, alreadyRunning } = await within(ctx, limit, (step) => devices.start(wantedBy(args), step));
        const state = alreadyRunning ? "is already running" : "is ready";
        return {
          ...outcome(device, device.note ? `${state}. ${device.note}` : state),
          isReady: true,
          alreadyRunning,
        };
      },

      async killDevice(args, { ctx }) {
        const { device, wasRunning } = await devices.kill(wantedBy(args), args.sessionUuid, ctx);
        return {
          ...outcome(device, wasRunning ? "was shut down" : "was not running"),
          udid: device.deviceId,
          wasRunning,
        };
      },

      async setActiveDevice(wanted, { ctx }) {
        return outcome(await devices.setActive(wanted, ctx), "is now the active device");
      },
    },
  };
}
