import type { SessionInfo } from "../../protocol/methods/sessions.js";
import { deviceTools, type ListedDevice } from "../../protocol/tools/devices.js";
import { parseParams } from "../../protocol/validate.js";
import type { Core } from "../calls/core.js";
import { lastUpdated, type Resource } from "../calls/resource.js";
import { isPhone } from "../pool/devices/matching.js";
import type { Context } from "../runtime/context.js";

const iso = (time: number) => new Date(time).toISOString();

function counts(devices: readonly ListedDevice[], ctx: Context) {
  const androidCount = devices.filter(({ platform }) => platform === "android").length;
  return { totalCount: devices.length, androidCount, iosCount: devices.length - androidCount, ...lastUpdated(ctx) };
}

function identityOf({ name, platform, deviceId, kind, osVersion, host }: ListedDevice) {
  return { name, platform, deviceId, kind, osVersion, source: host === undefined ? "local" : "remote" };
}

/** Any use renews a lease, so its last use and its lifetime stand for AutoMobile's heartbeat. */
function describeSession({ sessionId, createdAt, lastUsedAt, expiresAt, ttlMs }: SessionInfo) {
  return {
    sessionId,
    createdAt: iso(createdAt),
    lastUsedAt: iso(lastUsedAt),
    lastHeartbeat: iso(lastUsedAt),
    expiresAt: iso(expiresAt),
    heartbeatTimeoutMs: ttlMs,
    hasReceivedHeartbeat: lastUsedAt > createdAt,
  };
}

export function deviceResources(core: Core): Resource[] {
  const { pool } = core;
  const all = () => core.farm?.devices ?? pool.devices;
  const list = ({ platform }: Record<string, string | undefined>, ctx: Context) =>
    all().list(parseParams(deviceTools.listDevices.input, { platform }, "the list of devices"), ctx);

  const booted: Resource["read"] = async (variables, ctx) => {
    // The Swift runner refuses to start unless every device listed is idle, so one that is on its way is left out.
    const running = (await list(variables, ctx)).filter(
      ({ state, poolStatus }) => state === "booted" && poolStatus !== "preparing",
    );
    const devices = running.map((device) => {
      const { poolStatus, problem, holder } = device;
      const session = holder && pool.findSession(holder.sessionId);
      return {
        ...identityOf(device),
        isVirtual: !isPhone(device),
        status: "booted",
        poolStatus,
        problem,
        assignedSession: holder?.sessionId,
        session: session && describeSession(session),
      };
    });
    const physicalCount = running.filter(isPhone).length;
    return {
      json: {
        ...counts(running, ctx),
        virtualCount: running.length - physicalCount,
        physicalCount,
        poolStatus: { enabled: true, ...(await all().stats(ctx)) },
        devices,
      },
    };
  };

  const images: Resource["read"] = async (variables, ctx) => {
    const bootable = (await list(variables, ctx)).filter((device) => !isPhone(device));
    const listed = bootable.map((device) => ({
      ...identityOf(device),
      // Capitalised, as simctl gives it.
      state: device.state.charAt(0).toUpperCase() + device.state.slice(1),
      isAvailable: true,
      iosVersion: device.platform === "ios" ? device.osVersion : undefined,
      deviceType: device.model,
    }));
    return { json: { ...counts(bootable, ctx), images: listed } };
  };

  return [
    {
      uri: "automobile:devices/booted",
      name: "Booted devices",
      description: "The running devices, and who holds each.",
      read: booted,
    },
    {
      uri: "automobile:devices/booted/{platform}",
      name: "Booted devices of a platform",
      description: "The running devices of android or ios.",
      read: booted,
    },
    {
      uri: "automobile:devices/images",
      name: "Device images",
      description: "The simulators and AVDs that startDevice can boot.",
      read: images,
    },
    {
      uri: "automobile:devices/images/{platform}",
      name: "Device images of a platform",
      description: "The AVDs of android, or the simulators of ios.",
      read: images,
    },
  ];
}
