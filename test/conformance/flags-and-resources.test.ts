import { describe, expect, it } from "vitest";
import { appOf, box, button, screenOf, useDevice } from "../rig/screens.js";
import { plugin } from "./decoders.js";

const app = appOf({
  home: {
    capture: screenOf([
      button("Go", box(0, 100, 400, 160)),
      button(undefined, box(0, 200, 20, 220)),
      button("Below", box(0, 900, 400, 950)),
    ]),
  },
});
const phone = useDevice({ app, deviceId: "virtual-1" });
const call = (method: string, params?) => phone.daemon.call(method, params);
const content = async (uri: string) => (await call("resources/read", { uri })).contents[0];
const read = async (uri: string) => JSON.parse((await content(`automobile:${uri}`)).text);

describe("feature flags", () => {
  const list = async () => plugin.flags.parse(await call("ide/listFeatureFlags")).flags;
  const set = async (params) => plugin.flag.parse(await call("ide/setFeatureFlag", params));

  const tap = () => phone.must("tapOn", { text: "Go" });
  const effects = {
    debug: async () => (await tap()).candidates,
    "debug-perf": async () => (await tap()).timings,
    "raw-element-search": async () => (await phone.tool("waitFor", { text: "Below", timeout: 0 })).success,
    "accessibility-audit": async () => (await phone.must("observe")).accessibilityAudit?.violations[0],
  };

  it("are listed only if they do something", async () => {
    expect((await list()).map(({ key, enabled }) => [key, enabled])).toEqual(
      Object.keys(effects).map((key) => [key, false]),
    );
  });

  it.each(Object.entries(effects))("include %s, which changes a result", async (key, effect) => {
    const without = await effect();
    await phone.withFlag(key, async () => expect(await effect()).not.toEqual(without));
  });

  it("keep a config until it is replaced or cleared, also across a crash, and take debugMode for debug", async () => {
    await set({ key: "debugMode", enabled: false, config: { a: 1, b: 2 } });
    expect(await set({ key: "debug", enabled: true })).toMatchObject({ key: "debug", config: { a: 1, b: 2 } });
    await set({ key: "debug", enabled: true, config: { a: 3 } });
    await phone.daemon.restart("SIGKILL");
    const [debug] = await list();
    expect([debug.enabled, debug.config]).toEqual([true, { a: 3 }]);
    expect(await set({ key: "debug", enabled: false, config: null })).toMatchObject({ config: null });
  });

  it("have a command", async () => {
    expect((await phone.daemon.cli(["flags", "debug-perf", "on"])).stdout).toMatch(/debug-perf +on/);
    expect((await phone.daemon.cli(["flags"])).stdout).toMatch(/debug +off[\s\S]*debug-perf +on/);
    await set({ key: "debug-perf", enabled: false });
  });
});

describe("resources", () => {
  it("can each be read, by their URI or their template", async () => {
    await phone.must("setActiveDevice");
    const values = { deviceId: "virtual-1", platform: "ios", packageName: "dev.test", fileName: "a" };
    const uris = [
      ...(await call("resources/list")).resources.map(({ uri }) => uri),
      ...(await call("resources/list-templates")).resourceTemplates.map(({ uriTemplate }) =>
        uriTemplate.replace(/\{\?.*\}/, "").replace(/\{(\w+)\}/g, (_, name) => values[name]),
      ),
    ];
    expect(uris.length).toBeGreaterThan(15);
    for (const uri of uris) {
      const { text = "{}" } = await content(uri);
      expect(JSON.parse(text).error, uri).toBeUndefined();
    }
  });

  it("give the last observation, of any device or of one", async () => {
    const { success: _success, ...observed } = await phone.must("observe");
    await phone.must("observe", { deviceId: "virtual-2" });
    expect(await read("observation/latest")).toMatchObject({ deviceId: "virtual-2" });
    expect(await read("observation/virtual-1/latest")).toEqual({ deviceId: "virtual-1", ...observed });
  });

  it("give the plugin the screenshot of its own device, though an agent has observed another since", async () => {
    const blobOf = async (path: string) => (await content(`automobile:observation/${path}/screenshot`)).blob;
    const sizeOf = async (path: string) => (await blobOf(path)).slice(0, 32);
    const [android, ios] = [await sizeOf("virtual-1/latest"), await sizeOf("virtual-2/latest")];
    expect(android).not.toBe(ios);
    await phone.must("observe");
    await phone.must("observe", { deviceId: "virtual-2", sessionUuid: "agent" });
    expect([await sizeOf("latest"), await sizeOf("latest")]).toEqual([android, ios]);
    await call("daemon/releaseSession", { sessionId: "agent" });
  });

  it("filter apps", async () => {
    expect((await read("apps?deviceId=virtual-1&type=user&search=DEV.T")).devices[0].apps).toMatchObject([
      { packageName: "dev.test", foreground: true },
    ]);
    expect((await read("devices/virtual-2/apps/dev.test")).apps).toMatchObject([{ bundleId: "dev.test" }]);
  });

  it.each([
    ["devices/booted/web", "Invalid platform: web"],
    ["apps?deviceId=gone", "Device not found: gone"],
    ["devices/virtual-1/apps/com.absent", "is not installed"],
    ["observation/gone/latest/screenshot", "Device not found: gone"],
  ])("report a failure of %s in their text", async (uri, words) => {
    expect((await read(uri)).error).toContain(words);
  });

  it("have a command, which fails when they do", async () => {
    const resources = (...args: string[]) => phone.daemon.cli(["resources", ...args]);
    expect((await resources()).stdout).toContain("automobile:devices/booted/{platform}");
    expect((await resources("automobile:observation/virtual-1/latest/screenshot")).stdout.slice(1, 4)).toBe("PNG");
    expect(await resources("automobile:apps?deviceId=gone")).toMatchObject({ failed: true, stdout: "" });
  });
});
