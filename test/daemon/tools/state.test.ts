import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { startDaemon } from "../../rig/daemon.js";

const deviceId = "virtual-1";
const appId = "dev.handset.sample";

describe("device state", () => {
  let daemon;
  const state = () => daemon.call("virtual/state", { deviceId });
  const handset = async (...args) => {
    const { exitCode, stdout, stderr } = await daemon.cli(args);
    expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: "" });
    return stdout;
  };

  beforeAll(async () => {
    daemon = await startDaemon({ virtual: 1 });
  });
  beforeEach(() => daemon.call("virtual/reset", { deviceId }));
  afterAll(() => daemon?.stop());

  it("describes a device, even one that someone else holds", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "other" });
    const described = JSON.parse(await handset("describe", "--json"));
    await expect(daemon.tool("setAppearance", { deviceId, appearance: "dark" })).rejects.toMatchObject({
      code: "device_busy",
    });
    await daemon.call("daemon/releaseSession", { sessionId: "other" });
    expect(described).toMatchObject({ deviceId, kind: "virtual", screen: { width: expect.any(Number) } });
    expect(described.capabilities).toContain("setAppearance");
  });

  it("sets the appearance and the text size", async () => {
    await handset("appearance", "dark");
    await handset("text-size", "accessibility-large");
    expect(await state()).toMatchObject({ appearance: "dark", textSize: "accessibility-large" });
  });

  it("grants, revokes and resets permissions", async () => {
    await daemon.tool("launchApp", { appId });
    expect(await handset("permission", "grant", appId, "photos", "camera", "photos")).toBe(
      `Granted photos, camera for ${appId}`,
    );
    await daemon.tool("setPermission", { appId, action: "revoke", permissions: ["camera"] });
    expect((await state()).permissions).toEqual({ photos: "granted", camera: "denied" });
    await daemon.tool("setPermission", { appId, action: "reset", permissions: ["all"] });
    expect((await state()).permissions).toEqual({});
  });

  it("adds media from the caller's folder, all of it or none", async () => {
    writeFileSync(join(daemon.folder, "a b.png"), "");
    expect((await daemon.cli(["add-media", "a b.png", "gone.png"])).stderr).toContain("gone.png does not exist");
    expect((await daemon.cli(["add-media", "a b.png", "home"])).stderr).toContain("home is not a file");
    expect((await state()).media).toEqual([]);
    await handset("add-media", "a b.png");
    expect((await state()).media).toEqual(["a b.png"]);
  });

  it("delivers a notification from words or from a file", async () => {
    await handset("notify", appId, "--title", "Shipped", "--body", '"$HOME" é');
    writeFileSync(join(daemon.folder, "order.apns"), '\ufeff{"aps": {"alert": {"title": "Paid", "body": "Thanks"}}}');
    await handset("notify", appId, "--file", "order.apns");
    expect((await state()).notifications).toEqual([
      { appId, title: "Shipped", body: '"$HOME" é' },
      { appId, title: "Paid", body: "Thanks" },
    ]);
  });

  it.each([
    [{}, "invalid_params"],
    [{ title: "a", payload: { aps: {} } }, "invalid_params"],
    [{ payload: { alert: "a" } }, "invalid_params"],
    [{ body: "é".repeat(2100) }, "too_large"],
  ])("refuses a notification that no device would take (%#)", async (args, code) => {
    await expect(daemon.tool("pushNotification", { appId, ...args })).rejects.toMatchObject({ code });
  });

  it("fixes the status bar and clears it, but not both at once", async () => {
    await handset("status-bar", "--time", "9:41", "--battery-level", "0");
    expect((await state()).statusBar).toEqual({ time: "9:41", batteryLevel: 0 });
    for (const args of [{}, { clear: true, wifiBars: 3 }]) {
      await expect(daemon.tool("setStatusBar", args)).rejects.toMatchObject({ code: "invalid_params" });
    }
    await handset("status-bar", "--clear");
    expect((await state()).statusBar).toEqual({});
  });

  it("sends a memory warning", async () => {
    await daemon.tool("launchApp", { appId });
    await handset("memory-warning", appId);
    expect((await daemon.call("virtual/received", { deviceId })).operations.memoryWarning).toBe(1);
  });

  it.each([
    ["clearKeychain", {}],
    ["replaceContacts", { path: "/" }],
  ])("marks %s as destructive, and wants its device named", async (name, args) => {
    const { tools } = await daemon.call("tools/list");
    expect(tools.find((tool) => tool.name === name).annotations.destructiveHint).toBe(true);
    await expect(daemon.tool(name, args)).rejects.toThrow(/deviceId/);
  });

  it.each(["clearKeychain", "replaceContacts", "focusWindow"])(
    "refuses %s by name where the device lacks it",
    async (name) => {
      await expect(daemon.tool(name, { deviceId, path: "/" })).rejects.toMatchObject({
        code: "unsupported",
        message: expect.stringContaining(name),
      });
    },
  );
});
