import type { FakeDevice } from "../device.js";
import type { DeviceCommand } from "../shims.js";

const global = (device: FakeDevice, key: string) => device.settings.get(`global/${key}`);
const put = (device: FakeDevice, key: string, value: unknown) => void device.settings.set(`global/${key}`, `${value}`);

/** With room for two SIMs the plain setting is never written again. */
function dataKey(device: FakeDevice) {
  return `mobile_data${global(device, "multi_sim_data_call") ?? ""}`;
}

/** A network comes and goes some time after its radio: here, after it has been asked for once more. */
let reportedOnline = true;

function hasNetwork(device: FakeDevice) {
  const byData = global(device, "airplane_mode_on") !== "1" && global(device, dataKey(device)) === "1";
  return (byData && !device.faults.noTelephony) || ["1", "2"].includes(global(device, "wifi_on"));
}

/** As ProxyTracker does. An empty or deleted setting changes nothing. */
export function takeUpProxy(device: FakeDevice) {
  const setting = global(device, "http_proxy");
  if (!setting) return;
  const [host, port = "8080"] = setting.split(":");
  put(device, "global_http_proxy_host", host);
  put(device, "global_http_proxy_port", host ? port : 0);
  put(device, "global_http_proxy_exclusion_list", "");
  put(device, "global_proxy_pac_url", "");
}

export const networkCommands: Record<string, DeviceCommand> = {
  "settings list"([table], { device, out }) {
    const rows = [...device.settings].filter(([key]) => key.startsWith(`${table}/`));
    out(rows.map(([key, value]) => `${key.slice(table.length + 1)}=${value}\n`).join(""));
  },

  // It says nothing, whether or not it was heeded.
  "svc wifi"([verb], { device }) {
    put(device, "wifi_on", verb === "disable" ? 0 : global(device, "airplane_mode_on") === "1" ? 2 : 1);
  },

  "svc data"([verb], { device, err }) {
    if (!device.faults.noTelephony) return put(device, dataKey(device), Number(verb === "enable"));
    err("cmd: Can't find service: phone\n");
    return 20;
  },

  "cmd connectivity airplane-mode"([verb], { device, err }) {
    if (device.apiLevel < 28) return err("No shell command implementation.\n");
    const wifi = global(device, "wifi_on");
    put(device, "airplane_mode_on", Number(verb === "enable"));
    if (verb === "enable" && wifi === "1") put(device, "wifi_on", 3);
    if (verb === "disable" && wifi !== "0") put(device, "wifi_on", 1);
  },

  "dumpsys connectivity"(_args, { device, out }) {
    out(`NetworkProviders for:\n\nActive default network: ${reportedOnline ? 101 : "none"}\n\nCurrent Networks:\n`);
    reportedOnline = hasNetwork(device);
  },
};
