import type { PoolConfig } from "../../../protocol/config/pool.js";
import type { LeaseRequest, Wanted } from "../../../protocol/methods/sessions.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { ReportedDevice } from "../../drivers/driver.js";
import type { Fit } from "../line/assignment.js";
import { answersTo } from "./inventory.js";
import { coversVersion, resolveName, sameName } from "./names.js";

export function isPhone(device: Pick<ReportedDevice, "kind">): boolean {
  return device.kind === "phone" || device.kind === "iphone";
}

/** Whether it counts toward `pool.maxRunning`, which spares this machine's memory. */
export function countsTowardCap(device: ReportedDevice): boolean {
  return !isPhone(device) && device.kind !== "virtual" && !device.host;
}

function isListed(device: ReportedDevice, entries: readonly string[]): boolean {
  return entries.some((entry) => entry === device.deviceId || sameName(entry, device.name));
}

export function isTemplate(device: ReportedDevice, config: PoolConfig): boolean {
  return config.cloneFrom.length > 0 && !device.owned && isListed(device, config.cloneFrom);
}

/** Whether a request that does not name the device may be given it. */
export function isShared(device: ReportedDevice, config: PoolConfig): boolean {
  if (!isPhone(device)) return !isTemplate(device, config);
  return typeof config.phones === "boolean" ? config.phones : isListed(device, config.phones);
}

/** A device that is not up may not know its capabilities yet. */
export function missingCapability(device: ReportedDevice, needs: readonly Capability[]): Capability | undefined {
  if (device.state !== "booted" && device.capabilities.length === 0) return undefined;
  return needs.find((capability) => !device.capabilities.includes(capability));
}

export function describeWanted({ platform, deviceId, name, osVersion, reset }: LeaseRequest): string {
  const parts = [
    deviceId && `id ${deviceId}`,
    name && `name "${name}"`,
    platform && `platform ${platform}`,
    osVersion && `OS ${osVersion}`,
    reset === "erase" && "reset erase",
  ];
  return parts.filter(Boolean).join(", ") || "any device";
}

/**
 * The test for the devices that a request means. `known` gives the devices among which a name is read. One that is
 * not `shared` must be named exactly: somebody's own iPhone is not what `17pro` asks for.
 */
export function matcher(
  { platform, deviceId, name, osVersion }: Wanted,
  known: () => ReportedDevice[],
  shared: (device: ReportedDevice) => boolean = () => true,
): (device: ReportedDevice) => boolean {
  const plain = (device: ReportedDevice) =>
    (!platform || device.platform === platform) && (!osVersion || coversVersion(osVersion, device.osVersion));
  if (deviceId) return (device) => answersTo(device, deviceId) && plain(device);
  if (!name) return (device) => plain(device) && shared(device);

  const devices = known().filter(plain);
  if (devices.some((device) => device.deviceId === name)) return (device) => answersTo(device, name) && plain(device);
  const exact = devices.filter((device) => sameName(name, device.name));
  const namesOnlyUnsharedPhones = exact.length > 0 && exact.every((device) => isPhone(device) && !shared(device));
  if (namesOnlyUnsharedPhones) {
    return (device) => isPhone(device) && plain(device) && sameName(name, device.name);
  }
  const named = resolveName(name, devices.filter(shared)) ?? (() => false);
  return (device) => named(device) && plain(device) && shared(device);
}

/** The test for the devices that may be leased to a request. */
export function fitFor(
  request: LeaseRequest,
  needs: readonly Capability[],
  known: () => ReportedDevice[],
  config: PoolConfig,
): Fit {
  const erased = request.reset === "erase";
  const eligible = erased ? () => known().filter((device) => device.owned) : known;
  const matches = matcher(request, eligible, (device) => isShared(device, config));
  return ({ info, clean }) => matches(info) && (!erased || clean) && !missingCapability(info, needs);
}
