import { beforeEach, describe, expect } from "vitest";
import { it, macForSuite, SAMPLE } from "./helpers.js";

describe.each(["1.5.2", "1.1.8"] as const)("the screen, with companion %s", (companion) => {
  const mac = macForSuite({ companion });
  const set = (conditions) => mac.rig.set(mac.deviceId, conditions);

  beforeEach(async () => {
    await set({ rotation: 0, letterboxed: false, childlessBars: false, capture: null, unreadable: null });
    await mac.tool("launchApp", { appId: SAMPLE, coldBoot: true });
    await mac.tool("snapshot");
    await mac.rig.forget();
  });

  it("costs one call to read and one to tap, and no process", async () => {
    expect(await mac.tool("observe")).toMatchObject({ activeWindow: { appId: SAMPLE } });
    await mac.tool("tapOn", { text: "Sign in" });
    expect(await mac.rpcs()).toEqual(["accessibility_info", "accessibility_info", "hid"]);
    expect(await mac.rig.calls("simctl")).toEqual([]);
  });

  it("is hit after a half turn that the tree does not show", async () => {
    await set({ rotation: 1 });
    expect(await mac.tool("observe")).toMatchObject({ rotation: 1 });
    await set({ rotation: 3 });
    await mac.tool("tapAt", { x: 100, y: 50 });
    expect((await mac.received()).at(-1)).toMatchObject({ type: "tap", x: 100, y: 50 });
  });

  it("has its keys hit in landscape, though their frames stay in portrait", async () => {
    await set({ rotation: 3 });
    await mac.tool("tapOn", { elementId: "email" });
    await mac.tool("tapOn", { text: "q" });
    expect(await mac.inspect()).toMatchObject({ focusedText: "q" });
  });

  it("is not touched in landscape when nothing shows which way it is turned", async () => {
    await set({ capture: JSON.stringify([{ type: "Application", frame: { x: 0, y: 0, width: 874, height: 402 } }]) });
    await mac.tool("snapshot");
    expect(await mac.tool("tapAt", { x: 100, y: 50 })).toMatchObject({ success: false, code: "screen_unreadable" });
    expect(await mac.rpcs()).not.toContain("hid");
  });

  it("has a childless bar probed only when its item is wanted", async () => {
    await mac.tool("openLink", { url: "handset-sample://items/7" });
    await set({ childlessBars: true });
    await mac.rig.forget();
    await mac.tool("tapOn", { text: "Add to basket" });
    // After a link it is read until it is at rest. Probing the bar would take over ten calls.
    expect((await mac.rpcs()).length).toBeLessThan(6);
    expect(await mac.tool("tapOn", { text: "Back" })).toMatchObject({ success: true });
    expect(await mac.inspect()).toMatchObject({ screen: "items" });
  });

  it("is called unreadable when it stays a 0×0 node, and still takes a tap at a point", async () => {
    await set({ unreadable: "always" });
    expect(await mac.tool("snapshot")).toMatchObject({ success: false, code: "screen_unreadable" });
    expect(await mac.tool("tapAt", { x: 10, y: 20 })).toMatchObject({ success: true });
    expect(await mac.received()).toMatchObject([{ type: "tap", x: 10, y: 20 }]);
  });

  it("refuses a point that is off it, to which the companion would say OK", async () => {
    await expect(mac.tool("tapAt", { x: 1000, y: 2000 })).rejects.toMatchObject({ code: "invalid_params" });
  });

  it("takes every gesture, and a swipe shorter than the companion's step", async () => {
    await mac.tool("tapAt", { x: 9, y: 800, action: "doubleTap" });
    await mac.tool("tapAt", { x: 9, y: 800, action: "longPress" });
    await mac.tool("swipeAt", { x1: 9, y1: 800, x2: 9, y2: 796, duration: 1 });
    await mac.tool("dragAndDrop", { source: { text: "Sign in" }, target: { text: "Welcome back" } });
    await mac.tool("recentApps");
    const seen = (await mac.received()).map(({ type, value }) => value ?? type);
    expect(seen).toEqual(["doubleTap", "longPress", "swipe", "drag", "recent"]);
    await expect(mac.tool("pressButton", { button: "volume_up" })).rejects.toMatchObject({ code: "unsupported" });
    await expect(mac.tool("pressButton", { button: "back" })).rejects.toMatchObject({ code: "unsupported" });
  });

  it.each([
    ["pinchOn", { direction: "out" }, { type: "pinch" }],
    ["shake", {}, { type: "shake" }],
    ["rotate", { orientation: "landscape" }, { type: "rotate", value: "1" }],
    ["rotate", { orientation: "reverse_landscape" }, { type: "rotate", value: "3" }],
    ["rotate", { orientation: "reverse_portrait" }, { type: "rotate", value: "2" }],
  ])("takes %s %j only from a new companion", async (name, args, input) => {
    const outcome = await mac.tool(name, args).catch((error) => error);
    expect(outcome).toMatchObject(companion === "1.1.8" ? { code: "unsupported" } : { success: true });
    expect(await mac.received()).toMatchObject(companion === "1.1.8" ? [] : [input]);
  });
});

it("repairs a simulator whose accessibility is off", async ({ newMac }) => {
  const { tool } = await newMac({ devices: [{ unreadable: "untilEnabled" }] });
  expect(await tool("snapshot")).toMatchObject({ success: true });
});

it("says to launch the app again where the repair needs that", async ({ newMac }) => {
  const { tool } = await newMac({ devices: [{ unreadable: "untilRelaunched" }] });
  await tool("launchApp", { appId: SAMPLE });
  expect((await tool("snapshot")).error).toMatch(/launch the app again.*restart the simulator/);
  await tool("launchApp", { appId: SAMPLE, coldBoot: true });
  expect(await tool("snapshot")).toMatchObject({ success: true });
});
