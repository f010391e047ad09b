import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, it } from "vitest";
import { decodePng } from "../../../../host/images/convert.js";
import { NEWEST, OLDEST } from "../../../rig/ios/generation.js";
import { macForSuite, SAMPLE } from "./helpers.js";
import { application, node } from "./nodes.js";

const MODELS = { phone: "iPhone 17 Pro", mini: "iPhone 13 mini", iPad: "iPad Air 13-inch (M3)" };
const SIZES = { phone: [402, 874], mini: [375, 812], iPad: [1024, 1366] };
const ACCENT = "4f46e5";

describe.each([
  ["that takes points in portrait", OLDEST],
  ["that turns points itself", NEWEST],
])("a turned or scaled screen, with a companion %s", (_title, generation) => {
  const mac = macForSuite({ ...generation, devices: Object.values(MODELS).map((model) => ({ model })) });
  const turns = generation === NEWEST;

  async function open(model: string, conditions: object) {
    const deviceId = mac.rig.deviceIds[Object.keys(MODELS).indexOf(model)];
    const tool = (name: string, args = {}) => mac.tool(name, { deviceId, ...args });
    const plain = { rotation: 0, letterboxed: false, displayUntold: false, capture: null };
    await mac.rig.set(deviceId, { ...plain, ...conditions });
    await tool("launchApp", { appId: SAMPLE, coldBoot: true });
    return { tool, deviceId, lastInput: async () => (await mac.rig.received(deviceId)).at(-1) };
  }

  beforeEach(() => mac.rig.clearFaults());

  it.for([
    ["phone", { rotation: 1 }],
    ["phone", { rotation: 3 }],
    ["phone", { rotation: 1, letterboxed: true }],
    ["mini", { rotation: 0 }],
    ["mini", { rotation: 1 }],
    ["mini", { rotation: 3 }],
    ["iPad", { rotation: 2 }],
    ...(turns
      ? [
          ["phone", { rotation: 3, displayUntold: true }],
          ["mini", { rotation: 3, displayUntold: true }],
        ]
      : []),
  ])("hits the %s and pictures it upright: %j", async ([model, conditions]) => {
    const { tool, lastInput } = await open(model, conditions);
    const { rotation, letterboxed } = conditions;
    const { rotation: seen, elements } = await tool("observe");
    expect(seen).toBe(letterboxed ? 0 : rotation);

    const path = join(mac.daemon.folder, "turned.png");
    const { scale, screenSize } = await tool("screenshot", { path, maxWidth: 400 });
    const [width, height] = rotation % 2 ? SIZES[model].toReversed() : SIZES[model];
    expect(screenSize).toEqual({ width, height: letterboxed ? expect.closeTo(height, -1) : height });
    const { bounds } = elements.clickable.find((each) => each["resource-id"] === "sign-in");
    const picture = await decodePng(readFileSync(path));
    const row = Math.round((bounds.top + 16) * scale);
    const at = (row * picture.width + Math.round((bounds.left + 60) * scale)) * 4;
    expect(picture.data.toString("hex", at, at + 3)).toBe(ACCENT);

    const { x, y } = await tool("tapOn", { text: "Sign in" });
    expect(await lastInput()).toMatchObject({ target: "Sign in", x: expect.closeTo(x), y: expect.closeTo(y) });
  });

  it.each([false, true])("takes no wide row for proof of a direction (display untold: %s)", async (displayUntold) => {
    const buttons = [node("Button", "Seeds", [24, 630, 1318, 64]), node("Button", "Finish", [24, 880, 90, 44])];
    const capture = application(buttons, [1366, 1024]);
    for (const rotation of [1, 3]) {
      const { tool, lastInput } = await open("iPad", { rotation, displayUntold, capture });
      expect(await tool("tapOn", { text: "Finish" })).toMatchObject({ success: true, x: 69, y: 902 });
      expect(await lastInput()).toMatchObject({ x: 69, y: 902 });
    }
  });

  it.each([0, 1, 3])("asks the mini about points unscaled, in rotation %i", async (rotation) => {
    const size = rotation ? [812, 375] : [375, 812];
    const top = size[1] - 110;
    const field = node("TextField", "Find", [200, top + 14, 60, 16], { hidden: true });
    const nodes = [node("Button", "Seeds", [40, 100, 90, 44]), node("Group", null, [0, top, size[0], 44]), field];
    const { tool, lastInput } = await open("mini", { rotation, capture: application(nodes, size) });
    expect(await tool("tapOn", { text: "Find" })).toMatchObject({ success: true });
    expect(await lastInput()).toMatchObject({ x: expect.closeTo(230), y: expect.closeTo(top + 22) });
  });

  it.runIf(turns).each([
    ["landscape", 1],
    ["reverse_landscape", 3],
  ])("turns to %s, though the event's left and right are swapped there", async (orientation, rotation) => {
    const { tool, deviceId } = await open("phone", {});
    expect(await tool("rotate", { orientation })).toMatchObject({ success: true });
    expect(await mac.rig.inspect(deviceId)).toMatchObject({ rotation });
  });

  it.runIf(turns)("hits a screen whose direction nothing tells", async () => {
    await mac.rig.fault({ on: "rpc get_orientation", error: "unavailable" });
    const { tool, lastInput } = await open("phone", { rotation: 3, displayUntold: true });
    await tool("tapOn", { text: "Sign in" });
    expect(await lastInput()).toMatchObject({ target: "Sign in" });
  });

  it.runIf(turns)("takes a tap at a point of a turned screen that has no element", async () => {
    const { tool, lastInput } = await open("phone", { rotation: 3, capture: application([], [874, 402]) });
    await tool("tapAt", { x: 800, y: 50 });
    expect(await lastInput()).toMatchObject({ x: 800, y: 50 });
  });
});
