// As much of devicectl as finds a phone and runs its apps, on the app model. test/rig/iphone/ has the whole of it.
import { writeFileSync } from "node:fs";
import { Exit } from "../ios/invocation.js";

const urlOf = (appId: string) => `file:///private/var/containers/Bundle/Application/${appId}/App.app/`;

function resultOf(phones, args: string[]) {
  const option = (name: string) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);
  if (args[0] === "list") {
    const devices = phones.map(({ udid, name, values, conditions }) => ({
      hardwareProperties: { udid, marketingName: "iPhone 17 Pro" },
      connectionProperties: { pairingState: "paired" },
      deviceProperties: {
        name,
        osVersionNumber: values.ProductVersion,
        developerModeStatus: conditions.developerMode ? "enabled" : "disabled",
      },
    }));
    return { devices };
  }
  const { player } = phones.find(({ udid }) => udid === option("--device"));
  const apps = player.apps.list();
  const running = apps.flatMap(({ appId }) => player.apps.running(appId) ?? []);
  switch (args.slice(1, 3).join(" ")) {
    case "info apps":
      return {
        apps: apps.map(({ appId, name, type }) => ({
          bundleIdentifier: appId,
          name,
          url: urlOf(appId),
          defaultApp: type === "system",
        })),
      };
    case "info processes":
      return {
        runningProcesses: running.map(({ pid, appId }) => ({
          processIdentifier: pid,
          executable: `${urlOf(appId)}App`,
        })),
      };
    case "process launch": {
      const [appId, ...rest] = args.slice(args.indexOf("--") + 1);
      if (!player.apps.has(appId)) throw new Exit(1, `The requested application ${appId} is not installed.\n`);
      const values = JSON.parse(option("--environment-variables") ?? "{}");
      const { pid } = player.launch(appId, { restart: args.includes("--terminate-existing"), args: rest, values });
      return { process: { processIdentifier: pid } };
    }
    case "process signal":
      return player.terminate(running.find(({ pid }) => pid === Number(option("--pid"))).appId);
    default:
      throw new Exit(64, `Error: Unexpected argument '${args[2]}'\n`);
  }
}

export function devicectl(phones, args: string[]) {
  const report = { info: { outcome: "success" }, result: resultOf(phones, args) };
  writeFileSync(args[args.indexOf("--json-output") + 1], JSON.stringify(report));
}
