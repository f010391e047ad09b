import { DEVELOPER_MODE_OFF } from "../../../../host/toolchains/webdriveragent.js";
import { GET_XCODE } from "../../../../host/toolchains/xcode-setup.js";
import { messageOf } from "../../../../protocol/errors.js";
import { type Context, within } from "../../../runtime/context.js";
import type { ReportedDevice } from "../../driver.js";
import { getValues } from "../usbmux/lockdown.js";
import type { Usbmux, UsbmuxLink } from "../usbmux/usbmux.js";
import { IPHONE_CAPABILITIES } from "./capabilities.js";
import type { Devicectl } from "./devicectl.js";
import { deviceList, type Listed } from "./listing.js";

const LOCKDOWN_LIMIT = { timeoutMs: 4000, what: "Asking the phone's lockdownd" };
const DEVICECTL_LIMIT = { timeoutMs: 10_000, what: "devicectl list devices" };
const FIRST_FOR_DEVICECTL = 17;
/** usbmuxd also lists watches and Apple TVs. */
const HANDHELDS = new Set(["iPhone", "iPad", "iPod"]);

export interface Answer {
  /** Undefined for what is no iPhone, iPad or iPod. */
  info: ReportedDevice | undefined;
  /** False when asking again may give more: after a failure, or while the phone waits for its owner. */
  final: boolean;
  /** What keeps Xcode from running anything on it. */
  obstacle?: string;
}

/** A phone of which only the UDID is known. */
export function unasked(udid: string): ReportedDevice {
  const names = { deviceId: udid, identity: udid, name: udid };
  return { ...names, platform: "ios", kind: "iphone", osVersion: "", state: "booting", capabilities: [] };
}

/** What devicectl knows of the phone, or why it is of no use. */
async function lookUp(
  devicectl: Devicectl | undefined,
  udid: string,
  osVersion: string | undefined,
  ctx: Context,
): Promise<{ listed?: Listed; reason?: string; final: boolean }> {
  if (Number.parseInt(osVersion ?? "", 10) < FIRST_FOR_DEVICECTL) {
    return { reason: `Apps need devicectl, which needs iOS ${FIRST_FOR_DEVICECTL} or later.`, final: true };
  }
  if (!devicectl) return { reason: `Apps need devicectl, from Xcode 15 or later. ${GET_XCODE}`, final: true };
  try {
    const command = { name: "list devices", result: deviceList };
    const { devices } = await within(ctx, DEVICECTL_LIMIT, async (step) => {
      await devicectl.requireXcode(step);
      return devicectl.run(command, step);
    });
    const listed = devices.find((each) => each.udid?.toLowerCase() === udid.toLowerCase());
    if (!listed) return { reason: "devicectl does not list it. Unlock it, and pair it in Xcode.", final: false };
    const { developerMode = "enabled", osVersion: listedVersion = "" } = listed;
    if (Number.parseInt(listedVersion, 10) < FIRST_FOR_DEVICECTL) {
      return { ...(await lookUp(undefined, udid, listedVersion, ctx)), listed };
    }
    if (developerMode === "enabled") return { listed, final: true };
    return { listed, reason: DEVELOPER_MODE_OFF, final: false };
  } catch (error) {
    ctx.signal.throwIfAborted();
    return { reason: messageOf(error), final: false };
  }
}

/** Finds out what a phone is, and what can be done with it. */
export async function describePhone(
  { usbmux, devicectl }: { usbmux: Usbmux; devicectl: Devicectl | undefined },
  link: UsbmuxLink,
  ctx: Context,
): Promise<Answer> {
  const keys = ["DeviceName", "ProductVersion", "ProductType", "DeviceClass"] as const;
  let silence: string | undefined;
  const values = await within(ctx, LOCKDOWN_LIMIT, (step) => getValues(usbmux, link, keys, step)).catch((error) => {
    ctx.signal.throwIfAborted();
    silence = messageOf(error);
    return undefined;
  });
  if (values?.DeviceClass && !HANDHELDS.has(values.DeviceClass)) return { info: undefined, final: true };

  const { listed, reason, final } = await lookUp(devicectl, link.udid, values?.ProductVersion, ctx);
  const known: ReportedDevice = {
    ...unasked(link.udid),
    name: values?.DeviceName ?? listed?.name ?? link.udid,
    osVersion: values?.ProductVersion ?? listed?.osVersion ?? "",
    model: listed?.model ?? values?.ProductType,
  };
  if (!values) {
    const problem = `It does not answer. Unlock it, or plug it in again. ${silence}`;
    return { info: { ...known, state: "offline", problem }, final: false };
  }
  if ((listed?.pairing ?? "paired") !== "paired") {
    const problem = "It is not paired with this Mac. Unlock it, run `handset pair`, tap Trust, and pair it in Xcode.";
    return { info: { ...known, state: "unauthorized", problem }, final: false };
  }
  const means = reason
    ? {
        automation: { path: "usbmuxd", reason },
        capabilities: IPHONE_CAPABILITIES.iphoneWithoutDevicectl,
        lacking: [{ capabilities: IPHONE_CAPABILITIES.iphone, reason }],
      }
    : { automation: { path: "devicectl" }, capabilities: IPHONE_CAPABILITIES.iphone };
  return { info: { ...known, state: "booted", ...means }, final, obstacle: final ? undefined : reason };
}
