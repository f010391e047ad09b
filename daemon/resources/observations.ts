import type { ToolContent } from "../../protocol/methods/mcp.js";
import type { Core, Feature } from "../calls/core.js";
import type { Resource } from "../calls/resource.js";

/** The IDE plugin asks for its screenshot as soon as it has decoded an observation. */
const FOLLOW_UP_MS = 5000;

/** Keeps each device's last `observe` result. A screenshot is taken only when it is read, so `observe` pays nothing. */
export function createObservations(core: Core): Feature<Record<never, never>> {
  const { tools, events, clock } = core;
  /** The device that was observed last comes last. */
  const latest = new Map<string, object>();
  /** An observation without a lease, as the plugin makes them, whose screenshot has not been read yet. */
  let awaited: { deviceId: string; at: number } | undefined;
  let observedAt = Number.NEGATIVE_INFINITY;
  const farLately = () =>
    core.farm?.lastObserved && core.farm.lastObserved.at > observedAt ? core.farm.lastObserved.deviceId : undefined;
  const lastObserved = () => farLately() ?? [...latest.keys()].at(-1);

  events.on("device", ({ event, deviceId, device }) => {
    if (event === "removed" || device.state !== "booted") latest.delete(deviceId);
  });

  const observation: Resource["read"] = async ({ deviceId = lastObserved() }, ctx) => {
    // That of a farm's device is never kept, since the device may since have gone to another user.
    const result = latest.get(deviceId ?? "") ?? (await tools.run("observe", { deviceId }, ctx));
    return { json: { deviceId: deviceId ?? lastObserved() ?? "", ...result } };
  };

  const screenshot: Resource["read"] = async ({ deviceId }, ctx) => {
    if (deviceId === undefined) {
      // The plugin names no device, and an agent may have observed another in between.
      deviceId =
        awaited && !farLately() && clock.monotonic() - awaited.at < FOLLOW_UP_MS ? awaited.deviceId : lastObserved();
      awaited = undefined;
    }
    const attached: ToolContent[] = [];
    await tools.call("screenshot", { deviceId }, { ctx, attach: (image) => void attached.push(image) });
    return { blob: Buffer.from(attached[0]?.data ?? "", "base64"), mimeType: "image/png" };
  };

  return {
    tools: {},
    async around({ tool, info: { deviceId }, session }, next) {
      const result = await next();
      if (tool !== "observe") return result;
      latest.delete(deviceId);
      latest.set(deviceId, result);
      observedAt = clock.monotonic();
      if (!session) awaited = { deviceId, at: clock.monotonic() };
      return result;
    },
    resources: [
      {
        uri: "automobile:observation/latest",
        name: "Latest observation",
        description: "The last result of observe, on any device.",
        read: observation,
      },
      {
        uri: "automobile:observation/latest/screenshot",
        name: "Latest screenshot",
        description: "A screenshot of the device that was observed last.",
        mimeType: "image/png",
        read: screenshot,
      },
      {
        uri: "automobile:observation/{deviceId}/latest",
        name: "Latest observation of a device",
        description: "The last result of observe on one device.",
        read: observation,
      },
      {
        uri: "automobile:observation/{deviceId}/latest/screenshot",
        name: "Screenshot of a device",
        description: "A screenshot of one device.",
        mimeType: "image/png",
        read: screenshot,
      },
    ],
  };
}
