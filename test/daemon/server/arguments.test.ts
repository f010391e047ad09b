import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { startDaemon } from "../../rig/daemon.js";
import { launch, sessionsOf } from "../plans/rig.js";

const DEVICES = ["virtual-1", "virtual-2", "virtual-3"];

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 3 });
  await daemon.tool("setActiveDevice", { deviceId: "virtual-3" });
});
afterAll(() => daemon.stop());
afterEach(async () => {
  for (const sessionId of await sessionsOf(daemon)) await daemon.call("daemon/releaseSession", { sessionId });
  for (const deviceId of DEVICES) await daemon.call("virtual/reset", { deviceId });
  await touched();
});

/** The devices that have had input since this was last asked. */
async function touched() {
  const received = DEVICES.map((deviceId) => daemon.call("virtual/received", { deviceId, clear: true }));
  return (await Promise.all(received)).flatMap(({ inputs }, at) => (inputs.length > 0 ? DEVICES[at] : []));
}
const refusal = (call: Promise<unknown>) =>
  call.then(
    (result) => ({ result }),
    ({ code, message }) => ({ code, message }),
  );
const refused = (words: string) => ({ code: "invalid_params", message: expect.stringContaining(words) });
const lastCall = async (sessionUuid: string) => (await daemon.tool("getHistory", { sessionUuid })).calls.at(-1);

describe("what chooses the device", () => {
  test("a session goes by either name, in methods and in tools", async () => {
    const lease = await daemon.call("daemon/acquireSession", { sessionUuid: "me", udid: "virtual-1" });
    expect(lease).toMatchObject({ sessionId: "me", assignedDevice: "virtual-1" });
    for (const name of ["sessionId", "session_uuid", "session"]) {
      await daemon.tool("tapAt", { [name]: "me", x: 5, y: 600 });
      expect(await touched()).toEqual(["virtual-1"]);
    }
    const { sessions } = await daemon.call("daemon/acquireSessions", {
      requests: [{ sessionUuid: "too", platform: "iOS" }],
    });
    expect(sessions).toMatchObject([{ sessionId: "too", platform: "ios" }]);
    expect(await daemon.call("daemon/releaseSession", { sessionUuid: "me" })).toMatchObject({ device: "virtual-1" });
  });

  test.each(["udid", "serial", "deviceID", "device_id"])("%s is the deviceId", async (name) => {
    await daemon.tool("tapAt", { [name]: "virtual-2", x: 5, y: 600 });
    expect(await touched()).toEqual(["virtual-2"]);
  });

  test.each([
    [{ sessionId: "a", sessionUuid: "b" }, "given twice"],
    [{ udid: "virtual-1", deviceId: "virtual-2" }, "given twice"],
    [{ sessionUuid: "s", device: "B" }, "Device label 'B' is not allocated"],
    [{ device: { deviceId: "virtual-1" } }, "another device"],
    [{ devcieId: "virtual-1" }, "deviceId?"],
    [{ sesionUuid: "me" }, "sessionUuid?"],
    [{ deviceName: "Pixel" }, "another device"],
    [{ targetDevice: "virtual-1" }, "another device"],
    [{ osVersion: "18" }, "another device"],
    [{ platfrom: "ios" }, "another device"],
  ])("%j is refused, with no tap and no lease", async (args, words) => {
    expect(await refusal(daemon.tool("tapOn", { text: "Sign in", ...args }))).toEqual(refused(words));
    expect([await touched(), await sessionsOf(daemon)]).toEqual([[], []]);
  });

  test("it is refused outside the object that it belongs in", async () => {
    const home = { name: "homeScreen", arguments: {} };
    for (const stray of [{ deviceId: "virtual-1" }, { sessionUuid: "me" }, { args: { deviceId: "virtual-1" } }]) {
      expect(await refusal(daemon.call("tools/call", { ...home, ...stray }))).toEqual(refused("under `arguments`"));
    }
    expect(await daemon.request("tools/call", home, { sessionId: "me" })).toMatchObject({ code: "invalid_request" });
    expect(await refusal(daemon.call("daemon/acquireSessions", { requests: [{}], platform: "ios" }))).toEqual(
      refused("requests"),
    );
    expect([await touched(), await sessionsOf(daemon)]).toEqual([[], []]);
  });

  test("harmless arguments are dropped", async () => {
    const idle = { keepScreenAwake: true, reason: "a test", device: null, holdSessionOnFailure: true, retries: 2 };
    expect(await daemon.tool("tapOn", { text: "Sign in", ...idle })).toMatchObject({ success: true });
    const [listed] = (await daemon.tool("listDevices", { sessionUuid: "any" })).devices;
    expect(await daemon.tool("startDevice", { device: listed, sessionUuid: "any" })).toMatchObject({ success: true });
  });
});

describe("what names an element", () => {
  const me = (name: string, args = {}) => daemon.tool(name, { sessionUuid: "me", ...args });

  test("inputText types into the field, however it is named, and history and export have one form", async () => {
    const { outline } = await me("launchApp", { bundleId: launch.appId, clearAppData: true, report: "Snapshot" });
    const ref = outline.match(/(e\d+) field #email/)[1];
    const namings = [
      { elementId: "email" },
      { id: "email" },
      { ref },
      { field: ref },
      { field: "Email" },
      { selector: { resourceId: "email" } },
    ];
    for (const [at, naming] of namings.entries()) {
      await me("tapOn", { elementId: "password", container: null, ref: null });
      expect(await me("inputText", { ...naming, text: String(at) })).toMatchObject({
        value: "012345".slice(0, at + 1),
      });
    }
    expect((await lastCall("me")).args).toEqual({ text: "5", field: { elementId: "email" } });
    const { steps } = parse((await daemon.tool("exportPlan", { sessionUuid: "me" })).planContent);
    expect([steps[0], steps[2], steps[10]]).toEqual([
      launch,
      { tool: "inputText", text: "0", field: { elementId: "email" } },
      { tool: "inputText", text: "4", field: { text: "Email" } },
    ]);
  });

  test.each([
    [
      "swipeOn",
      { direction: "UP", lookFor: "Item 3", exact: true },
      { direction: "up", lookFor: { text: "Item 3", exact: true } },
    ],
    [
      "tapOn",
      { text: "Item 1", container: { id: "items" }, action: "long_press" },
      { container: { elementId: "items" }, action: "longPress" },
    ],
    ["tapOn", { selector: { text: "Item 1" } }, { text: "Item 1" }],
    ["waitFor", { text: "Settings", container: "Settings", timeout: 0 }, { container: { text: "Settings" } }],
    [
      "expect",
      { type: "ElementVisible", selector: { text: "Item 1", exact: true } },
      { type: "elementVisible", exact: true },
    ],
    ["expect", { type: "elementVisible", elementId: "items" }, { selector: { elementId: "items" } }],
    ["pressKey", { key: "HOME" }, { key: "home" }],
    ["terminateApp", { packageName: launch.appId }, { appId: launch.appId }],
  ])("%s %j is put right", async (tool, args, recorded) => {
    await me("openLink", { url: "handset-sample://items" });
    expect(await me(tool, args)).toMatchObject({ success: true });
    expect(await lastCall("me")).toMatchObject({ tool, args: recorded });
  });

  test.each([
    ["inputText", { text: "x", container: { text: "Form" } }, "field?: {text?, elementId?, ref?, exact?, index?}"],
    ["inputText", { text: "x", feild: { text: "Email" } }, "feild"],
    ["inputText", { text: "x", label: "Email" }, "label"],
    ["inputText", { text: "x", field: { elementId: "email" }, elementId: "password" }, "given twice"],
    ["inputText", { text: "x", field: { text: "Email" }, elementId: "password" }, "exactly one"],
    ["inputText", { text: "x", field: { text: "Email", container: { text: "Form" } } }, "field.container"],
    ["inputText", { text: "x", field: ["Email"] }, "field takes {text?"],
    ["swipeOn", { direction: "up", elementId: "items" }, "container?: {"],
    ["swipeOn", { direction: "up", lookFor: { text: "Item 3", index: 1 } }, "lookFor.index"],
    ["swipeOn", { direction: "up", containerText: "Items" }, "containerText"],
    ["tapOn", { text: "Sign in", contianer: { text: "Form" } }, "contianer"],
    ["tapOn", { text: "Sign in", idnex: 1 }, "idnex"],
    ["tapOn", { text: "Sign in", below: "Email" }, "below"],
    ["tapOn", { text: "Sign in", container: { text: "Form", index: 1 } }, "container.index"],
    ["tapAt", { x: 5, y: 5, ref: "e1" }, "ref"],
    ["pressKey", { key: "enter", field: { text: "Email" } }, "field"],
    ["clipboard", { action: "paste", elementId: "email" }, "elementId"],
    ["readLogs", { app: "com.example" }, "another app"],
  ])("%s %j is refused with the right shape", async (tool, args, words) => {
    expect(await refusal(me(tool, args))).toEqual(refused(words));
    expect(await touched()).toEqual([]);
  });

  test("a null that means something is kept, and a key named __proto__ gives no arguments", async () => {
    const entry = { appId: launch.appId, fileName: "notes", key: "a", type: "string" };
    await me("setKeyValue", { ...entry, value: null });
    expect((await lastCall("me")).args).toMatchObject({ value: null, type: "STRING" });
    expect(await refusal(me("tapAt", JSON.parse('{"__proto__": {"x": 1, "y": 1}}')))).toEqual(
      refused("x parameter required"),
    );
  });
});

describe("a long list", () => {
  const route = (length: number) => Array.from({ length }, (_, at) => ({ latitude: 1, longitude: at / 100_000 }));
  const follow = (waypoints, envelope?) => daemon.tool("followRoute", { deviceId: "virtual-1", waypoints }, envelope);

  test("is taken whole, before the requests that follow it", async () => {
    const [{ distance }, { state }] = await Promise.all([
      follow(route(10_001)),
      daemon.tool("controlRoute", { deviceId: "virtual-1", action: "pause" }),
    ]);
    expect(distance).toBeCloseTo(11_118, -1);
    expect(state).toBe("paused");
    await daemon.tool("clearLocation", { deviceId: "virtual-1" });
  });

  test("is refused at its first mistakes, wherever they are, and when it is too long", async () => {
    const { message } = await refusal(
      follow(route(100_000).map(({ latitude: lat, longitude: lon }) => ({ lat, lon }))),
    );
    expect(message.match(/parameter required/g)).toHaveLength(5);
    expect(message).toContain("waypoints takes [{latitude, longitude}]");
    expect(await refusal(follow([...route(1700), { latitude: 91, longitude: 0 }]))).toEqual(
      refused("waypoints.1700.latitude"),
    );
    expect(await refusal(follow(route(100_001)))).toEqual(refused("at most 100000"));
  });
});
