export const MODELS = [
  { name: "iPhone 17 Pro", width: 402, height: 874, density: 3 },
  { name: "iPhone 17 Pro Max", width: 440, height: 956, density: 3 },
  { name: "iPhone SE (3rd generation)", width: 375, height: 667, density: 2 },
  { name: "iPad Air 13-inch (M3)", width: 1024, height: 1366, density: 2 },
  // It lays out more points than its panel has, and scales the picture down.
  { name: "iPhone 13 mini", width: 375, height: 812, density: 3, panel: { width: 360, height: 780 } },
];

export const OS_VERSIONS = ["18.4", "26.4.1"];

export function typeId(model: string) {
  return `com.apple.CoreSimulator.SimDeviceType.${model.replace(/[()]/g, "").replaceAll(" ", "-")}`;
}

/** It leaves out the patch number. */
export function runtimeId(osVersion: string) {
  return `com.apple.CoreSimulator.SimRuntime.iOS-${osVersion.split(".").slice(0, 2).join("-")}`;
}

export function deviceTypes() {
  return MODELS.map(({ name }) => ({ name, identifier: typeId(name), productFamily: name.split(" ")[0] }));
}

export function runtimes(osVersions: string[], runtimeRoot: string) {
  return osVersions.map((version) => ({
    name: `iOS ${version.split(".").slice(0, 2).join(".")}`,
    identifier: runtimeId(version),
    version,
    runtimeRoot,
    platform: "iOS",
    isAvailable: true,
    supportedDeviceTypes: deviceTypes(),
  }));
}
