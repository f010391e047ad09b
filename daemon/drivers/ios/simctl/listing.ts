import { z } from "zod";
import { HandsetError } from "../../../../protocol/errors.js";
import type { DeviceModel } from "../../driver.js";

/** Xcode 9 has only the string, 10.1 has both, and later ones only the flag, which early 10.1 builds spell YES. */
const availability = {
  isAvailable: z.union([z.boolean(), z.string()]).optional(),
  availability: z.string().optional(),
};

const deviceType = z.object({
  name: z.string(),
  identifier: z.string(),
  minRuntimeVersion: z.number().optional(),
  maxRuntimeVersion: z.number().optional(),
});

const runtime = z.object({
  ...availability,
  name: z.string(),
  identifier: z.string(),
  version: z.string(),
  runtimeRoot: z.string().optional(),
  supportedDeviceTypes: z.array(deviceType).optional(),
});

const device = z.object({
  ...availability,
  udid: z.string(),
  name: z.string(),
  state: z.string(),
  deviceTypeIdentifier: z.string().optional(),
  dataPath: z.string().optional(),
  lastBootedAt: z.string().optional(),
});

const listing = z.object({
  devices: z.record(z.string(), z.array(device)).optional(),
  runtimes: z.array(runtime).default([]),
  devicetypes: z.array(deviceType).default([]),
});

/** What `simctl list -j` prints, in any Xcode's shape. */
export type Listing = z.infer<typeof listing>;
export type Catalog = Pick<Listing, "runtimes" | "devicetypes">;

export interface ListedSimulator extends z.infer<typeof device> {
  osVersion: string;
  model?: string;
  /** The folder that holds its system's files. Xcode 11 and earlier do not say. */
  runtimeRoot?: string;
}

export const UDID = /^[\dA-F]{8}(-[\dA-F]{4}){3}-[\dA-F]{12}$/i;

export function parseListing(json: string): Listing {
  try {
    // CoreSimulator's notices, such as those of a first run, can come before the JSON.
    return listing.parse(JSON.parse(json.slice(Math.max(0, json.search(/^\{/m)))));
  } catch (cause) {
    const message = `simctl list printed something that is no list: ${JSON.stringify(json.slice(0, 120))}. Run \`handset doctor\`.`;
    throw new HandsetError("action_failed", message, { cause });
  }
}

export function isAvailable({
  isAvailable,
  availability,
}: Pick<Listing["runtimes"][number], "isAvailable" | "availability">): boolean {
  return isAvailable === undefined
    ? availability?.trim() === "(available)"
    : isAvailable === true || isAvailable === "YES";
}

/** The version in a runtime's name (`iOS 11.0`) or identifier (`….iOS-13-3`). Undefined for watchOS and the rest. */
function iosVersion(key: string): string | undefined {
  return /(?:^|\.)iOS[ -](\d+(?:[.-]\d+)*)/.exec(key)?.[1]?.replaceAll("-", ".");
}

/** The iOS simulators that can be used. */
export function usableSimulators(devices: NonNullable<Listing["devices"]>, catalog: Catalog): ListedSimulator[] {
  return Object.entries(devices).flatMap(([key, entries]) => {
    const keyVersion = iosVersion(key);
    if (keyVersion === undefined) return [];
    // The key iOS-26-4 can stand for 26.4.1.
    const known = catalog.runtimes.findLast((one) => isAvailable(one) && (one.identifier === key || one.name === key));
    return entries
      .filter((entry) => isAvailable(entry) && UDID.test(entry.udid))
      .map((entry) => ({
        ...entry,
        osVersion: known?.version ?? keyVersion,
        runtimeRoot: known?.runtimeRoot,
        model: catalog.devicetypes.find(({ identifier }) => identifier === entry.deviceTypeIdentifier)?.name,
      }));
  });
}

/** CoreSimulator packs a version into a number, a byte for each of the minor and the patch. */
function packedVersion(version: string): number {
  const [major = 0, minor = 0, patch = 0] = version.split(".").map(Number);
  return major * 65536 + minor * 256 + patch;
}

/** Every iPhone and iPad that can be created on an installed iOS runtime. */
export function creatableModels({ runtimes, devicetypes }: Catalog): DeviceModel[] {
  const usable = runtimes.filter((one) => isAvailable(one) && iosVersion(one.identifier) !== undefined);
  // Two builds of a runtime can share an identifier.
  return [...new Map(usable.map((one) => [one.identifier, one])).values()].flatMap((one) => {
    const version = packedVersion(one.version);
    const fitting =
      one.supportedDeviceTypes ??
      devicetypes.filter(
        (type) => (type.minRuntimeVersion ?? 0) <= version && version <= (type.maxRuntimeVersion ?? version),
      );
    return fitting
      .filter(({ name }) => /^iP(hone|ad|od)/.test(name))
      .map(({ name, identifier }) => ({ name, osVersion: one.version, typeId: identifier, runtimeId: one.identifier }));
  });
}

export function hasIosRuntime({ runtimes }: Catalog): boolean {
  return runtimes.some((one) => isAvailable(one) && iosVersion(one.identifier) !== undefined);
}
