import type { DeviceTarget } from "../../protocol/define.js";
import { HandsetError, isActionFailure } from "../../protocol/errors.js";
import type { AppInfo } from "../../protocol/models/apps.js";
import type { DeviceInfo } from "../../protocol/models/device.js";
import { appTools } from "../../protocol/tools/apps.js";
import { parseParams } from "../../protocol/validate.js";
import type { Core } from "../calls/core.js";
import { lastUpdated, type Resource } from "../calls/resource.js";
import type { Context } from "../runtime/context.js";

const READING = { name: "The list of apps", effect: "reads", needs: ["listApps"] } as const;

interface Installed {
  info: DeviceInfo;
  installed: AppInfo[];
  front?: { appId?: string };
}

function installedOn({ pool, farm, tools }: Core, target: DeviceTarget, outer: Context): Promise<Installed> {
  const here = () =>
    pool.use(target, READING, outer, async ({ device, info }, ctx) => {
      const installed = await device.listApps(ctx);
      const front = info.capabilities.includes("foregroundApp")
        ? await device.foregroundApp(ctx).catch(unlessActionFailed)
        : undefined;
      return { info, installed, front };
    });
  if (!farm) return here();
  return farm.withDevice(target, READING, outer, async (far) => {
    if (!far) return here();
    const { info } = far;
    const { apps } = await tools.run("listApps", { deviceId: info.deviceId, limit: 5000 }, outer);
    const seen = info.capabilities.includes("readScreen")
      ? await tools.run("observe", { deviceId: info.deviceId }, outer).catch(unlessActionFailed)
      : undefined;
    return { info, installed: apps, front: seen?.activeWindow };
  });
}

function unlessActionFailed(error: unknown): undefined {
  if (!isActionFailure(error)) throw error;
}

export function appResources(core: Core): Resource[] {
  async function appsOn(variables: Record<string, string | undefined>, ctx: Context) {
    const { type, search } = variables;
    const given = { deviceId: variables.deviceId, platform: variables.platform, type, search };
    const query = parseParams(appTools.listApps.input, given, "the list of apps");
    const sought = search?.toLowerCase() ?? "";
    const { info, installed, front } = await installedOn(core, query, ctx);
    const apps = installed
      .filter((app) => app.type === (type ?? app.type))
      .filter(({ appId, name = "" }) => [appId, name].some((text) => text.toLowerCase().includes(sought)))
      .map(({ appId, type, name, version }) => ({
        packageName: appId,
        bundleId: info.platform === "ios" ? appId : undefined,
        type,
        displayName: name,
        version,
        foreground: appId === front?.appId,
      }));
    const { deviceId, platform } = info;
    const foregroundApp = front?.appId ?? null;
    return { deviceId, platform, totalCount: apps.length, foregroundApp, ...lastUpdated(ctx), apps };
  }

  const search: Resource["read"] = async (variables, ctx) => {
    const { deviceId, platform, type, search } = variables;
    const found = await appsOn(variables, ctx);
    const query = { deviceId, platform, type, search };
    return { json: { query, totalCount: found.totalCount, deviceCount: 1, ...lastUpdated(ctx), devices: [found] } };
  };

  return [
    {
      uri: "automobile:apps",
      name: "Apps",
      description: "The apps on the active device, or on the only one.",
      read: search,
    },
    {
      uri: "automobile:apps{?deviceId,platform,type,search}",
      name: "Apps that match",
      description: "A device's apps, by type (user or system) and by part of their id or name.",
      read: search,
    },
    {
      uri: "automobile:devices/{deviceId}/apps",
      name: "Apps of a device",
      description: "The apps on one device, and which is in front.",
      read: async (variables, ctx) => ({ json: await appsOn(variables, ctx) }),
    },
    {
      uri: "automobile:devices/{deviceId}/apps/{packageName}",
      name: "An app of a device",
      description: "One installed app.",
      async read({ deviceId, packageName }, ctx) {
        const found = await appsOn({ deviceId }, ctx);
        const apps = found.apps.filter((app) => app.packageName === packageName);
        if (apps.length > 0) return { json: { ...found, apps, totalCount: apps.length } };
        const message = `${packageName} is not installed on ${deviceId}. automobile:devices/${deviceId}/apps lists what is.`;
        throw new HandsetError("app_not_found", message);
      },
    },
  ];
}
