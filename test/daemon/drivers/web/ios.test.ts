import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { describeWith } from "../../../rig/needs.js";
import { startPhoneRig } from "../../../rig/wda/phone.js";
import { startSimulatorWebView } from "../../../rig/web/simulator.js";
import { startSite } from "../../../rig/web/site.js";
import { eventually, helpersOf, SIGN_IN, testEitherEngine } from "./either-engine.js";
import { startPatientDaemon } from "./patient-daemon.js";

describeWith(["MiniBrowser", "Xvfb"], "an iOS web view, played by WebKitGTK", () => {
  const on = {
    async wrap(command, heard) {
      await eventually(async () => expect(heard[0].method).toBe("Target.targetCreated"));
      const params = { targetId: heard[0].params.targetInfo.targetId, message: JSON.stringify(command) };
      return { id: 2, method: "Target.sendMessageToTarget", params };
    },
  };
  Object.assign(on, helpersOf(on));
  beforeAll(async () => {
    on.site = await startSite();
    on.view = await startSimulatorWebView(on.site.add(""));
    Object.assign(on, { deviceId: on.view.rig.deviceId, daemon: await startPatientDaemon(on.view.rig) });
  });
  afterAll(async () => {
    await on.daemon?.stop();
    await on.view?.stop();
    on.site?.stop();
  });

  it("asks nothing about pages on a screen without a web view", async () => {
    onTestFinished(() => on.view.showNative());
    await on.view.showNative(null);
    await on.tool("launchApp", { appId: "dev.handset.sample" });
    expect(await on.tool("snapshot")).toMatchObject({ success: true });
    expect(await on.view.rig.calls("simctl getenv")).toEqual([]);
  });

  testEitherEngine(on);

  it.each(["Group", "ScrollArea"])("finds the page inside an empty %s, with few point queries", async (form) => {
    onTestFinished(() => on.view.showNative());
    await on.view.showNative(form);
    await on.show(SIGN_IN, "Welcome");
    await on.view.rig.forget();
    expect((await on.tool("snapshot")).outline).not.toMatch(/^!/m);
    expect((await on.view.rig.calls("rpc accessibility_info")).length).toBeLessThanOrEqual(3);
    await on.tool("tapOn", { text: "Count" });
    await on.see({ text: "Taps: 1" });
  });

  it("refuses a touch where nothing shows the page's place, unless the page fills its view", async () => {
    onTestFinished(() => {
      on.view.answersPointQueries = true;
      return on.view.showNative();
    });
    on.view.answersPointQueries = false;
    await on.show(SIGN_IN, "Welcome");
    const before = on.view.taps.length;
    expect((await on.tool("snapshot")).outline).toContain("button unplaced: Count");
    const refused = await on.tool("tapOn", { text: "Count", searchUntil: { duration: 100 } });
    expect([refused.code, refused.reason, on.view.taps.length]).toEqual(["element_not_ready", "unplaced", before]);
    await on.view.showNative("fitted");
    await on.tool("tapOn", { text: "Count" });
    await on.see({ text: "Taps: 1" });
  });

  it("leaves a page to the debugger that has it", async () => {
    await on.show(SIGN_IN, "Welcome");
    const { service } = on.view;
    service.holder = { connection: "Safari" };
    service.announce();
    await eventually(async () => expect((await on.tool("snapshot")).outline).toContain("open in another debugger"));
    service.holder = undefined;
    service.announce();
    await on.see({ text: "Welcome" });
  });

  it("reads and touches a phone's page, once a lease's end has let it go", async () => {
    const { sessionId } = await on.daemon.call("daemon/acquireSession", { deviceId: on.deviceId });
    await on.tool("webPages", { sessionUuid: sessionId });
    await on.daemon.call("daemon/releaseSession", { sessionId });
    await eventually(async () => expect(on.view.service.holder).toBeUndefined());
    await on.view.open(on.site.add(SIGN_IN));

    const rig = await startPhoneRig();
    const daemon = await startPatientDaemon(rig);
    onTestFinished(() => daemon.stop().finally(() => rig.stop()));
    const tool = (name: string, args = {}) => daemon.tool(name, { deviceId: rig.deviceId, ...args });
    await tool("snapshot");
    on.view.showOnPhone(rig.phone);
    expect(await tool("waitFor", { text: "Welcome", timeout: 25_000 })).not.toHaveProperty("error");
    await tool("tapOn", { text: "Count" });
    await eventually(async () => expect(await on.view.evaluate("taps.textContent")).toBe("1"));
  });

  // Last, since nothing here can answer the alert.
  it("is not held up by an alert", async () => {
    await on.show(`<button onclick="alert('Hello')">Greet</button>`, "Greet");
    await on.tool("tapOn", { text: "Greet" });
    on.view.answersPointQueries = false;
    on.daemon.timers.set({});
    await eventually(async () => expect((await on.tool("snapshot")).outline).toMatch(/does not answer.*\n.*Close/));
    expect((await on.tool("webEval", { expression: "1" })).error).toContain("Nothing was evaluated");
    expect((await on.tool("webPages")).pages).toHaveLength(1);
  });
});
