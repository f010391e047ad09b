import { afterAll, beforeAll, expect, it } from "vitest";
import { appId, askingApp } from "../../rig/asking-app.js";
import { startDaemon } from "../../rig/daemon.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1, app: askingApp });
});
afterAll(() => daemon?.stop());

const handset = async (line: string) => {
  const { stdout, stderr } = await daemon.cli(line.split(" "));
  return stdout + stderr;
};

it("changes what an app sees of its device", async () => {
  expect(await handset("network offline")).toBe("The device is offline");
  await handset(`locale pt_br --app ${appId}`);
  expect(await handset(`locale --app ${appId}`)).toContain("pt-BR");
  expect(await handset("snapshot")).toContain("Online: false in pt-BR");
  expect(await handset("network get")).toBe("Offline, airplane mode off, Wi-Fi off, mobile data off");
});

it.each([
  ["setProxy", { proxy: "http://proxy.test:8888" }, "with no scheme"],
  ["setProxy", { proxy: "proxy.test:70000" }, "at most 65535"],
  ["setProxy", { proxy: "a.test:1; reboot" }, "a host and a port"],
  ["setProxy", { proxy: "a.test:1", clear: true }, "either proxy or clear"],
  ["setLocale", { locale: "French" }, "such as fr-FR"],
  ["setLocale", { clear: true }, "appId and clear"],
  ["reversePort", { devicePort: 0 }, "devicePort"],
])("refuses %s with %j", async (tool, args, words) => {
  await expect(daemon.tool(tool, args)).rejects.toMatchObject({
    code: "invalid_params",
    message: expect.stringContaining(words),
  });
});
