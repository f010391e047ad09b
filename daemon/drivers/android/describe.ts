import type { DeviceDescription } from "../../../protocol/models/device-state.js";
import type { Context } from "../../runtime/context.js";
import { sh } from "./adb/command.js";
import type { DeviceLink } from "./adb/link.js";
import { parseProperties } from "./profile.js";
import { parseMetrics, rotatedSize } from "./screen/display.js";

/** Of a device's thousand or so properties, those that say what it is. */
const PROPERTIES = [
  "ro.product.manufacturer",
  "ro.product.model",
  "ro.product.cpu.abilist",
  "ro.build.version.release",
  "ro.build.version.sdk",
  "ro.build.version.security_patch",
  "ro.build.fingerprint",
  "ro.build.type",
  "persist.sys.locale",
  "persist.sys.timezone",
];

export async function describeDevice(link: DeviceLink, ctx: Context): Promise<DeviceDescription> {
  const output = await link.check("Describing the device", sh`wm size; wm density; getprop`, ctx);
  const properties = parseProperties(output);
  const metrics = parseMetrics(output);
  // A tablet's natural orientation is landscape.
  const size = metrics && rotatedSize(metrics, Number(metrics.width > metrics.height));
  return {
    screen: metrics && size && { ...size, pixelWidth: size.width, pixelHeight: size.height, density: metrics.density },
    architecture: properties.get("ro.product.cpu.abi"),
    properties: Object.fromEntries([...properties].filter(([name, value]) => value && PROPERTIES.includes(name))),
  };
}
