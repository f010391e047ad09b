// Stands in for `xcrun devicectl`. Each phone is a folder, with its state in phone.json and its apps' data beside it.
import { copyFileSync, existsSync, lstatSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { parse } from "plist";

const [folder, tool, ...args] = process.argv.slice(2);
if (tool !== "devicectl" || existsSync(join(folder, "no-devicectl"))) {
  console.error(`xcrun: error: unable to find utility "${tool}", not a developer tool or in PATH`);
  process.exit(72);
}

const strings =
  "device json-output bundle-id environment-variables payload-url signal pid domain-type domain-identifier source destination";
const options = Object.fromEntries([
  ...strings.split(" ").map((name) => [name, { type: "string" }]),
  ...["quiet", "include-all-apps", "terminate-existing"].map((name) => [name, { type: "boolean" }]),
]);
// Like the real one, it reads options after the bundle id too, and ends on one that it does not know.
const { values: flags, positionals } = parseArgs({ args, options, allowPositionals: true });
const nameLength = positionals[0] === "list" ? 2 : 3;
const command = positionals.slice(0, nameLength).join(".");
const [operand, ...rest] = positionals.slice(nameLength);

const stateOf = (udid: string) => join(folder, "phones", udid, "phone.json");
const load = (udid: string) => JSON.parse(readFileSync(stateOf(udid), "utf8"));
const phone = flags.device && load(flags.device);
const container = () => join(folder, "phones", flags.device, flags["domain-identifier"]);
const appOf = (id: string) => phone.apps.find((app) => app.bundleIdentifier === id);

function failure(code: number, description: string, underlying?: object, domain = "com.apple.dt.CoreDeviceError") {
  const beneath = underlying && { NSUnderlyingError: { error: underlying } };
  return { code, domain, userInfo: { NSLocalizedDescription: { string: description }, ...beneath } };
}

const commands = {
  "list.devices": () => ({
    devices: [
      { connectionProperties: { tunnelState: "unavailable" }, hardwareProperties: {} },
      ...readdirSync(join(folder, "phones")).map((udid) => {
        const { name, osVersion, pairingState, developerModeStatus, onlyProperties } = load(udid);
        const hardware = { udid, marketingName: "iPhone 15 Pro", platform: "iOS", reality: "physical" };
        if (!onlyProperties) {
          return {
            connectionProperties: { pairingState, transportType: "wired", tunnelState: "disconnected" },
            deviceProperties: { name, osVersionNumber: osVersion, developerModeStatus },
            hardwareProperties: hardware,
          };
        }
        const mode = developerModeStatus === "enabled" ? { mode: 1 } : {};
        const state = { name, developerModeStatus: { [developerModeStatus]: mode } };
        const software = { osVersionNumber: { stringValue: osVersion } };
        return { properties: { connection: { pairingState, transportType: "wired" }, hardware, state, software } };
      }),
    ],
  }),
  "device.info.apps": () => ({
    apps: phone.apps
      .filter((app) => flags["include-all-apps"] || app.builtByDeveloper)
      .filter((app) => app.bundleIdentifier === (flags["bundle-id"] ?? app.bundleIdentifier)),
  }),
  "device.info.processes": () => ({ runningProcesses: phone.processes }),
  "device.install.app"() {
    const plist = join(operand, "Info.plist");
    if (!existsSync(plist)) {
      const cause = failure(3000, `The item at ${basename(operand)} is not a valid bundle.`);
      throw failure(3002, "Failed to install the app on the device.", cause);
    }
    const { CFBundleIdentifier: bundleID, CFBundleName: name } = parse(readFileSync(plist, "utf8"));
    const url = `file:///private/var/containers/Bundle/Application/${++phone.counter}/${encodeURIComponent(basename(operand))}/`;
    const app = { bundleIdentifier: bundleID, name, version: "1.0", url, builtByDeveloper: true, removable: true };
    phone.apps = [...phone.apps.filter((each) => each !== appOf(bundleID)), app];
    return { installedApplications: [{ bundleID, installationURL: url }] };
  },
  "device.uninstall.app"() {
    phone.apps = phone.apps.filter((each) => each !== appOf(operand));
    return { uninstalledApplications: [{ bundleID: operand }] };
  },
  "device.process.launch"() {
    const app = appOf(operand);
    if (!app) throw failure(10002, "The application failed to launch.");
    if (phone.locked) {
      const locked = failure(
        7,
        "The device was not, or could not be, unlocked.",
        undefined,
        "FBSOpenApplicationErrorDomain",
      );
      const denied = failure(1, "The request to open it failed.", locked, "FBSOpenApplicationServiceErrorDomain");
      throw failure(10002, "The application failed to launch.", denied);
    }
    const executable = `${app.url}main`;
    if (flags["terminate-existing"]) phone.processes = phone.processes.filter((each) => each.executable !== executable);
    let running = phone.processes.find((each) => each.executable === executable);
    if (!running) {
      running = { executable, processIdentifier: ++phone.counter };
      phone.processes.push(running);
      phone.lastLaunch = { appId: operand, args: rest, env: JSON.parse(flags["environment-variables"] ?? "{}") };
    }
    if (flags["payload-url"]) phone.lastLink = { appId: operand, url: flags["payload-url"] };
    return { process: running };
  },
  "device.process.signal"() {
    phone.processes = phone.processes.filter((each) => each.processIdentifier !== Number(flags.pid));
    return {};
  },
  "device.info.files"() {
    if (!existsSync(container())) throw failure(1, "The container cannot be read.");
    const walk = (from: string) =>
      readdirSync(join(container(), from)).flatMap((name) => {
        const relativePath = join(from, name);
        const stats = lstatSync(join(container(), relativePath));
        const metadata = { size: stats.size, lastModDate: stats.mtime.toISOString() };
        const resources = { isDirectory: stats.isDirectory(), isSymbolicLink: stats.isSymbolicLink() };
        return [
          { name: relativePath, relativePath, metadata, resources },
          ...(stats.isDirectory() ? walk(relativePath) : []),
        ];
      });
    return { files: walk("") };
  },
  "device.copy.from"() {
    copyFileSync(join(container(), flags.source), flags.destination);
    return { destination: flags.destination };
  },
};

const report = (outcome: string, fields: object) => {
  const info = { arguments: [tool, ...args], commandType: `devicectl.${command}`, jsonVersion: 2, outcome };
  writeFileSync(flags["json-output"], JSON.stringify({ info, ...fields }));
};
try {
  if (phone?.fault === "disconnect") {
    throw failure(1, "Connection was invalidated", undefined, "com.apple.CoreDevice.ControlChannelConnectionError");
  }
  if (phone?.fault !== "no report") report("success", { result: commands[command]() });
  if (phone) writeFileSync(stateOf(flags.device), JSON.stringify(phone));
} catch (error) {
  if (error instanceof Error) throw error;
  report("failed", { error });
  process.exitCode = 1;
}
