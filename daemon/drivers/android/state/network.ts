import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { NetworkOperations } from "../../operations/network.js";
import { eventually } from "../../shared/eventually.js";
import { sh } from "../adb/command.js";
import { commandFailed, type DeviceLink } from "../adb/link.js";
import type { Target } from "../target.js";
import { listReversed, reverseOperations } from "./reverse.js";

const SETTING_MS = 5000;
const CONNECTION_MS = 10_000;
/** Deleting the setting changes nothing until a reboot. An empty host does. */
const NO_PROXY = ":0";

const verb = (on: boolean) => (on ? "enable" : "disable");

async function readSettings(link: DeviceLink, ctx: Context) {
  const listing = await link.check("Reading the network's settings", sh`settings list global`, ctx);
  const values = new Map(Array.from(listing.matchAll(/^(\w+)=(.*?)\r?$/gm), ([, key, value]) => [key, value]));
  const get = (key: string) => values.get(key)?.replace(/^null$/, "") || undefined;
  const isOn = (value: string | undefined) => (value === undefined ? undefined : value !== "0");
  // The system copies the proxy that it has taken up into these.
  const proxyHost = get("global_http_proxy_host");
  return {
    state: {
      airplaneMode: get("airplane_mode_on") === "1",
      // 2 is on in spite of airplane mode, and 3 is on again once that ends.
      wifi: isOn(get("wifi_on")),
      // With room for two SIMs, each has a setting of its own.
      mobileData: isOn(get(`mobile_data${get("multi_sim_data_call")}`) ?? get("mobile_data")),
      proxy: proxyHost && `${proxyHost}:${get("global_http_proxy_port")}`,
    },
    proxyHasRules: Boolean(get("global_proxy_pac_url") ?? get("global_http_proxy_exclusion_list")),
  };
}

type Settings = Awaited<ReturnType<typeof readSettings>>["state"];

async function isOnline(link: DeviceLink, ctx: Context): Promise<boolean | undefined> {
  const { stdout } = await link.shell(sh`dumpsys connectivity | grep 'Active default network'`, ctx);
  const network = /^Active default network: (\w+)/m.exec(stdout)?.[1];
  return network === undefined ? undefined : network !== "none";
}

export function networkOperations(target: Target): NetworkOperations {
  const { link } = target;
  const settings = async (ctx: Context) => (await readSettings(link, ctx)).state;

  function keepLink(what: string): void {
    if (!target.overNetwork) return;
    const message = `adb reaches this device over its network, so ${what} would cut it off, with no way back. Nothing was changed. Connect it by USB, or set a proxy that nothing listens on.`;
    throw new HandsetError("unsupported", message);
  }

  /** Android's commands exit 0 whether or not they were heeded. */
  async function readBack(what: string, ctx: Context, holds: (now: Settings) => boolean): Promise<void> {
    if (await eventually(SETTING_MS, ctx, async () => holds(await settings(ctx)))) return;
    const message = `The device did not change its ${what}. Its maker or its administrator may forbid that: change it in Settings.`;
    throw new HandsetError("action_failed", message);
  }

  /** A device without a SIM has the setting too, and may fail to change it. There it means nothing. */
  async function switchMobileData(on: boolean, ctx: Context): Promise<void> {
    const result = await link.shell(sh`getprop gsm.sim.state; svc data ${verb(on)}`, ctx);
    if (!/\b(READY|LOADED)\b/.test(result.stdout)) return;
    if (result.exitCode !== 0) throw commandFailed("Switching mobile data", result);
    await readBack("mobile data", ctx, ({ mobileData }) => mobileData === on);
  }

  async function awaitConnection(online: boolean | undefined, ctx: Context): Promise<void> {
    if (online === undefined) return;
    ctx.note(`waiting for the device to be ${online ? "online" : "offline"}`);
    await eventually(CONNECTION_MS, ctx, async () => (await isOnline(link, ctx)) !== !online);
  }

  return {
    ...reverseOperations(target),

    async readNetwork(ctx) {
      const [state, online, reversed] = await Promise.all([
        settings(ctx),
        isOnline(link, ctx),
        listReversed(link, ctx),
      ]);
      return { online, ...state, reversed };
    },

    async setRadios({ wifi, mobileData, online }, ctx) {
      const before = await settings(ctx);
      const switchesWifi = wifi !== undefined && before.wifi === !wifi;
      const switchesData = mobileData !== undefined && before.mobileData === !mobileData;
      if ((switchesWifi && !wifi) || (switchesData && !mobileData)) keepLink("going offline");
      if (switchesWifi) {
        await link.check("Switching Wi-Fi", sh`svc wifi ${verb(wifi)}`, ctx);
        await readBack("Wi-Fi", ctx, (now) => now.wifi === wifi);
      }
      if (switchesData) await switchMobileData(mobileData, ctx);
      await awaitConnection(online, ctx);
    },

    async setAirplaneMode({ on, online }, ctx) {
      if ((await settings(ctx)).airplaneMode !== on) {
        if (on) keepLink("airplane mode");
        await link.check("Switching airplane mode", sh`cmd connectivity airplane-mode ${verb(on)}`, ctx);
        await readBack("airplane mode", ctx, ({ airplaneMode }) => airplaneMode === on);
      }
      await awaitConnection(online, ctx);
    },

    async setProxy(proxy, ctx) {
      if ((await readSettings(link, ctx)).proxyHasRules) {
        const message =
          "The device has a proxy script or a list of exceptions, which handset could not put back. Remove that in Settings first.";
        throw new HandsetError("unsupported", message);
      }
      await link.check("Setting the proxy", sh`settings put global http_proxy ${proxy ?? NO_PROXY}`, ctx);
      await readBack("proxy", ctx, (now) => (now.proxy ?? null) === proxy);
      if (proxy === null) await link.check("Clearing the proxy", sh`settings delete global http_proxy`, ctx);
    },
  };
}
