import { createHash } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { z } from "zod";
import { SERVER_APP } from "../../daemon/drivers/android/artifact.js";
import { pngSize } from "../../host/images/convert.js";
import { apkPath } from "../rig/android/commands/package.js";
import { describeTargets } from "../rig/targets.js";
import { decodeTool, javaEncode, oneShot } from "./clients.js";
import { plugin, resourceContents } from "./decoders.js";

const appId = "dev.handset.sample";

describeTargets("the IDE plugin", (on) => {
  const { platform } = on;
  const ide = () => oneShot(on.daemon.socketPath);

  it("connects, and lists what there is", async () => {
    expect(await ide().send("ide/ping")).toMatchObject({ ok: true });
    const { tools } = plugin.tools.parse(await ide().send("tools/list"));
    expect(tools.map(({ name }) => name)).toEqual(
      expect.arrayContaining(["observe", "executePlan", "startDevice", "killDevice", "setActiveDevice"]),
    );
    expect(plugin.resources.parse(await ide().send("resources/list")).resources).toContainEqual(
      expect.objectContaining({ uri: "automobile:devices/booted" }),
    );
    expect(plugin.templates.parse(await ide().send("resources/list-templates")).resourceTemplates).not.toEqual([]);
  });

  it("shows the devices, and chooses one", async () => {
    const { deviceId } = on;
    const { devices } = await ide().resource("automobile:devices/booted", plugin.booted);
    expect(devices).toMatchObject([{ deviceId, platform, source: "local", isVirtual: true, status: "booted" }]);
    const { images } = await ide().resource("automobile:devices/images", plugin.images);
    expect(images).toContainEqual(expect.objectContaining({ deviceId, state: "Booted" }));
    const device = { name: devices[0].name, platform, deviceId };
    expect(await ide().tool("startDevice", { device }, plugin.outcome)).toMatchObject({ success: true, deviceId });
    expect(await ide().tool("setActiveDevice", { deviceId, platform }, plugin.outcome)).toMatchObject({
      success: true,
    });
  });

  it("lists the apps, with the one in front", async () => {
    await on.tool("launchApp", { appId });
    const { devices } = await ide().resource(`automobile:apps?deviceId=${javaEncode(on.deviceId)}`, plugin.apps);
    expect(devices[0].apps.filter(({ foreground }) => foreground)).toMatchObject([{ packageName: appId }]);
  });

  it("draws the layout over its screenshot, while an agent holds the device", async () => {
    await on.daemon.call("daemon/acquireSession", { sessionId: "agent" });
    const { viewHierarchy, screenSize } = await ide().tool("observe", { platform }, plugin.observation);
    const { contents } = resourceContents.parse(
      await ide().send("resources/read", { uri: "automobile:observation/latest/screenshot" }),
    );
    await on.daemon.call("daemon/releaseSession", { sessionId: "agent" });
    expect(JSON.stringify(viewHierarchy.hierarchy.node[0])).toContain("Welcome back");
    const { width, height } = pngSize(Buffer.from(contents[0].blob, "base64"));
    expect(width / height).toBeCloseTo(screenSize.width / screenSize.height);
  });

  it("draws the navigation graph", async () => {
    await on.tool("openLink", { url: "handset-sample://settings", report: "snapshot" });
    const graph = await ide().resource(`automobile:navigation/graph?appId=${javaEncode(appId)}`, plugin.graph);
    expect(graph).toMatchObject({
      currentScreen: "Settings",
      nodes: [{ screenName: "Welcome back" }, { screenName: "Settings" }],
      edges: [{ from: "Welcome back", to: "Settings", toolName: "openLink" }],
    });
    expect(await ide().resource("automobile:navigation/graph", plugin.graph)).toEqual(graph);
    const wrapped = await ide().send("ide/getNavigationGraph", { platform });
    expect(decodeTool(wrapped, z.looseObject({}))).toMatchObject({ nodeCount: 2, edgeCount: 1 });
  });

  it("edits a set as its editor spells one, and reads it back as JSON", async () => {
    const file = { deviceId: on.deviceId, appId, fileName: "user prefs" };
    const edit = async (method: string, params) =>
      plugin.outcome.parse(await ide().send(method, { ...file, ...params }));
    const storage = `automobile:devices/${on.deviceId}/storage/${javaEncode(appId)}`;
    const entries = async () =>
      (await ide().resource(`${storage}/${javaEncode(file.fileName)}/entries`, plugin.entries)).entries;
    expect(await edit("ide/setKeyValue", { key: "tags", value: "[a, b]", type: "STRING_SET" })).toMatchObject({
      success: true,
    });
    expect((await ide().resource(`${storage}/files`, plugin.files)).files.map(({ name }) => name)).toContain(
      file.fileName,
    );
    expect(await entries()).toEqual([{ key: "tags", value: '["a","b"]', type: "STRING_SET" }]);
    await edit("ide/removeKeyValue", { key: "tags" });
    await edit("ide/clearKeyValueFile", {});
    expect(await entries()).toEqual([]);
  });

  if (on.kind === "emulator") {
    it("is told the hash of the server that updateService installs", async () => {
      const update = () => ide().send("ide/updateService", { deviceId: on.deviceId, platform });
      const installed = on.rig.file(on.deviceId, apkPath(SERVER_APP));
      const spoil = () => {
        rmSync(installed);
        writeFileSync(installed, "another version");
      };
      expect(await update()).toMatchObject({ success: true, status: { status: "compatible" } });
      spoil();
      expect(await update()).toMatchObject({ success: true, status: { status: "upgraded" } });

      const status = await ide().send("ide/status");
      const { expectedSha256, url } = plugin.status.parse(status).android.ctrlProxy;
      expect(status.android.accessibilityService).toEqual({ expectedSha256, url });
      for (const file of [installed, new URL(url)]) {
        expect(createHash("sha256").update(readFileSync(file)).digest("hex")).toBe(expectedSha256);
      }

      spoil();
      await on.rig.fault(on.deviceId, { installFailure: "INSTALL_FAILED_INSUFFICIENT_STORAGE" });
      expect(plugin.outcome.parse(await update())).toEqual({
        success: false,
        message: expect.stringContaining("INSUFFICIENT_STORAGE"),
      });
    });
  }

  if (on.kind === "simulator") {
    it("restarts the companion, and is told which release is meant", async () => {
      const result = await ide().send("ide/updateService", { deviceId: on.deviceId, platform });
      expect(plugin.outcome.parse(result)).toEqual({ success: true, message: "CtrlProxy iOS restarted" });
      expect((await on.tool("snapshot")).success).toBe(true);
      expect(plugin.status.parse(await ide().send("ide/status")).ios.xcTestService).toEqual({
        expectedSha256: expect.stringMatching(/^[\da-f]{64}$/),
        expectedAppHash: "",
        url: expect.stringContaining("facebook/idb/releases"),
      });
    });
  }

  it("shuts the device down", async () => {
    const device = { name: "any", deviceId: on.deviceId, platform };
    expect(await ide().tool("killDevice", { device }, plugin.outcome)).toMatchObject({ success: true });
    expect(await ide().resource("automobile:devices/booted", plugin.booted)).toMatchObject({ totalCount: 0 });
  });
});
