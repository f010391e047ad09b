import { HandsetError, isActionFailure } from "../../protocol/errors.js";
import { appTools } from "../../protocol/tools/apps.js";
import { parseParams } from "../../protocol/validate.js";
import type { Core } from "../calls/core.js";
import { lastUpdated, type Resource } from "../calls/resource.js";
import type { Context } from "../runtime/context.js";

const READING = { name: "The list of apps", effect: "reads", needs: ["listApps"] } as const;

export function appResources({ pool }: Core): Resource[] {
  async function appsOn({ deviceId, platform, type, search }: Record<string, string | undefined>, ctx: Context) {
    const query = parseParams(appTools.listApps.input, { deviceId, platform, type, search }, "the list of apps");
    const sought = search?.toLowerCase() ?? "";
    return pool.use(query, READING, ctx, async ({ device, info }, ctx) => {
      const installed = await device.listApps(ctx);
      const front = info.capabilities.includes("foregroundApp")
        ? await device.foregroundApp(ctx).catch((error: unknown) => {
            if (!isActionFailure(error)) throw error;
          })
        : undefined;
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
    });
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
