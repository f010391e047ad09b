import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { depthOf, nodesIn, parseSource } from "../../../../../daemon/drivers/ios/wda/source.js";
import { config } from "../../../../../protocol/config/index.js";
import { startDaemon } from "../../../../rig/daemon.js";
import { WdaError } from "../../../../rig/wda/errors.js";
import { startNamedRunner } from "../../../../rig/wda/index.js";

const SAMPLE = "dev.handset.sample";
const BRIEFLY = { searchUntil: { duration: 100 } };
let rig;
let wda;
let daemon;
const tool = (name, args = {}) => daemon.tool(name, { deviceId: "desk", ...args });
const sent = (route) => wda.requests.filter((each) => each.route === route).map(({ body }) => body);
const received = () => rig.player.received.entries;

/** Where the finger came down. */
async function tapped(target) {
  wda.requests = [];
  await tool("tapOn", { ...target, ...BRIEFLY });
  const [move] = sent("POST /actions")[0]?.actions[0].actions ?? [];
  return move && [move.x, move.y];
}

beforeAll(async () => {
  rig = await startNamedRunner({ scale: 2 });
  wda = rig.wda;
  daemon = await startDaemon(rig);
});
beforeEach(() => {
  Object.assign(wda, { source: undefined, faults: [], requests: [], locked: false });
  rig.player.launch(SAMPLE, { restart: true });
  rig.player.received.clear();
});
afterAll(() => daemon.stop().finally(() => rig.stop()));

describe("a named runner", () => {
  it("is listed without a session, and leased only by its name", async () => {
    expect((await daemon.tool("listDevices")).devices).toMatchObject([
      { deviceId: "desk", kind: "iphone", osVersion: "18.2", state: "booted", automation: { path: "WebDriverAgent" } },
    ]);
    expect(wda.sessionId).toBeUndefined();
    await expect(daemon.call("daemon/acquireSession", { platform: "ios" })).rejects.toMatchObject({
      code: "no_device",
    });
    const { sessionId } = await daemon.call("daemon/acquireSession", { name: "desk" });
    await daemon.call("daemon/releaseSession", { sessionId });
  });

  it("is offline with the cure while it is stopped, and is driven again once it is back", async () => {
    const listed = async () => {
      await daemon.call("daemon/refreshDevices");
      return (await daemon.tool("listDevices")).devices[0];
    };
    await tool("snapshot");
    await wda.stop();
    expect(await listed()).toMatchObject({
      state: "offline",
      problem: expect.stringMatching(/ECONNREFUSED.*Start it/),
    });
    await wda.listen(rig.port);
    expect(await listed()).toMatchObject({ state: "booted" });
    expect(await tool("tapOn", { text: "Email" })).toMatchObject({ success: true });
  });

  it("opens a new session with its settings when another client has taken its own, and taps once", async () => {
    await tool("snapshot");
    await fetch(`${rig.url}/session`, { method: "POST", body: '{"capabilities":{}}' });
    await tool("tapAt", { x: 9, y: 400 });
    expect(received()).toMatchObject([{ type: "tap", x: 9, y: 400 }]);
    expect(wda.settings).toMatchObject({ waitForIdleTimeout: 0, snapshotMaxDepth: 62 });
  });

  it("repeats a read whose answer was lost, and never a touch", async () => {
    wda.faults = ["GET /source", "POST /actions"].map((on) => ({ on, drop: true, times: 1 }));
    expect(await tool("snapshot")).toMatchObject({ success: true });
    await expect(tool("tapAt", { x: 9, y: 400 })).rejects.toMatchObject({ code: "outcome_unknown" });
    expect(received()).toHaveLength(1);
  });

  it("fails in WebDriverAgent's words, and sends no touch off the screen", async () => {
    wda.faults = [{ on: "POST /actions", error: new WdaError("unknown error", "Failed to synthesize event") }];
    expect(await tool("tapAt", { x: 9, y: 400 })).toMatchObject({
      success: false,
      error: expect.stringContaining("Failed to synthesize"),
    });
    await expect(tool("tapAt", { x: 804, y: 400 })).rejects.toMatchObject({ code: "invalid_params" });
    expect(sent("POST /actions")).toHaveLength(1);
  });

  it("says that an app is frozen, has crashed, is absent, or waits for the phone to be unlocked", async () => {
    await tool("launchApp", { appId: SAMPLE });
    rig.player.apps.freeze(SAMPLE);
    expect(await tool("tapOn", { text: "Email", ...BRIEFLY })).toMatchObject({ code: "screen_unreadable" });
    expect(await tool("screenshot", { maxWidth: 804 })).toMatchObject({ width: 804, scale: 2 });
    rig.player.apps.crash(SAMPLE, "Fatal error");
    expect(await tool("tapOn", { text: "Email", ...BRIEFLY })).toMatchObject({ code: "app_crashed" });
    expect(await tool("launchApp", { appId: "no.such.app" })).toMatchObject({ code: "app_not_found" });
    wda.locked = true;
    await expect(tool("launchApp", { appId: SAMPLE })).rejects.toThrow("Unlock the phone");
  });

  it("types long text in parts that split no character, and refuses what would act as a key", async () => {
    const text = `${"a".repeat(59)}👩‍👩‍👧 <&"é`;
    expect(await tool("inputText", { field: { text: "Email" }, text })).toMatchObject({ verified: true });
    expect(sent("POST /wda/keys").map(({ value }) => value[0].slice(59))).toEqual(["👩‍👩‍👧", ""]);
    for (const text of ["one\ntwo", "one\ttwo"]) {
      await expect(tool("inputText", { text })).rejects.toMatchObject({ code: "unsupported" });
    }
    expect(rig.player.focusedText).toBe(text);
    expect((await tool("snapshot")).outline.match(/^ *e\d+ (keyboard|field focused)/gm)).toHaveLength(2);
    await tool("selectAllText");
    await tool("inputText", { text: "short" });
    await tool("pressKey", { key: "arrow_left" });
    await tool("pressKey", { key: "backspace" });
    expect(rig.player.focusedText).toBe("shot");
    expect(await tool("keyboard", { action: "close" })).toMatchObject({ success: true });
  });

  it("holds a drag before it moves, pinches, and presses the buttons that it has", async () => {
    await tool("dragAndDrop", { source: { text: "Email" }, target: { text: "Sign in" } });
    await tool("pinchOn", { direction: "in" });
    await tool("tapOn", { text: "Email", action: "doubleTap" });
    await tool("pressButton", { button: "volume_up" });
    expect(received().map(({ type }) => type)).toEqual(["drag", "pinch", "doubleTap", "button"]);
    await tool("pressButton", { button: "power" });
    expect(wda.locked).toBe(true);
    await expect(tool("pressButton", { button: "back" })).rejects.toMatchObject({ code: "unsupported" });
    await expect(tool("shake")).rejects.toMatchObject({ code: "unsupported" });
  });

  it.each([
    [{ name: "a", url: "desk:8100" }],
    [{ name: "a", url: "http://me:secret@desk:8100" }],
    [{ name: "a b", url: "http://desk:8100" }],
    [
      { name: "a", url: "http://desk:8100" },
      { name: "b", url: "http://DESK:8100/" },
    ],
  ])("is refused in config.json as %j", (...webDriverAgents) => {
    expect(config.safeParse({ ios: { webDriverAgents } }).success).toBe(false);
  });
});

describe("a page source", () => {
  const tag = (type, [x, y, width, height], more = "", ...children) =>
    `<XCUIElementType${type} x="${x}" y="${y}" width="${width}" height="${height}" ${more}>${children.join("")}</XCUIElementType${type}>`;
  const WHOLE = [0, 0, 402, 874];
  const app = (...children) =>
    tag("Application", WHOLE, 'name="Shop" label="Shop"', tag("Window", WHOLE, "", ...children));
  const named = (label, more = "") => `name="${label}" label="${label}" ${more}`;

  it("keeps a touch from what is not visible, wherever its frame is", async () => {
    wda.source = app(
      tag("Button", [100, 700, 200, 40], named("Delete", 'visible="false"')),
      tag("Button", [0, 690, 402, 60], named("Go on")),
    );
    expect(await tapped({ text: "Go on" })).toEqual([201, 720]);
    expect(await tool("tapOn", { text: "Delete", ...BRIEFLY })).toMatchObject({
      error: expect.stringContaining("covered or off the screen"),
    });
    expect((await tool("snapshot")).outline).not.toContain("Delete");
  });

  it("finds an element whose id is its label, and the switch inside a switch", async () => {
    const inner = tag("Switch", [330, 305, 50, 30], 'value="0"');
    wda.source = `<AppiumAUT>${app(tag("Button", [0, 100, 100, 40], named("save")), tag("Switch", [0, 300, 402, 40], named("Sound", 'value="0"'), inner))}</AppiumAUT>`;
    expect(await tapped({ elementId: "save" })).toEqual([50, 120]);
    wda.faults = [
      { on: "POST /actions", error: new WdaError("unknown error", "There is no waiting for it to change") },
    ];
    expect(await tapped({ text: "Sound" })).toEqual([355, 320]);
  });

  it("that XCTest has cut short proves nothing gone", async () => {
    wda.source = app(Array.from({ length: 60 }).reduce((inner) => tag("Other", WHOLE, "", inner), ""));
    expect(await tool("observe")).toMatchObject({ incomplete: true });
  });

  it.each(["<XCUIElementTypeApplication", "<html/>", tag("Application", [0, 0, 0, 0])])(
    "is unreadable as %s",
    async (source) => {
      wda.source = source;
      expect(await tool("tapOn", { text: "x", ...BRIEFLY })).toMatchObject({ code: "screen_unreadable" });
    },
  );
});

const corpus = process.env.HANDSET_CORPUS;

describe.runIf(corpus)("the captures of WebDriverAgent", () => {
  const capture = (name) => readFileSync(join(corpus, "wda", `${name}.xml`), "utf8");
  const near = ([x, y]) => [expect.closeTo(x, -0.1), expect.closeTo(y, -0.1)];
  const elements = async () => {
    const flat = (nodes = []) => nodes.flatMap((each) => [each, ...flat(each.node)]);
    return flat((await tool("observe", { raw: true })).viewHierarchy.hierarchy.node);
  };

  it.each([
    ["phone-settings-zh", 414, 896, 327, 12, 233, { onScreen: 108, covered: 14, disabled: 62 }],
    ["settings-switches", 390, 844, 93, 17, 25, { onScreen: 83, covered: 15, disabled: 3 }],
    ["form-old-shape", 375, 667, 70, 12, 29, { onScreen: 49, covered: 8, disabled: 1 }],
    ["sheet-over-table", 393, 852, 76, 12, 58, { onScreen: 76 }],
    ["nested-repeated-labels", 393, 852, 58, 42, 5, {}],
  ])("counts %s", async (name, width, height, count, depth, invisible, more) => {
    const root = await parseSource(capture(name));
    const nodes = nodesIn(root);
    const onScreen = nodes.filter(
      ({ bounds: b }) =>
        Math.min(b.right, width) > Math.max(b.left, 0) && Math.min(b.bottom, height) > Math.max(b.top, 0),
    );
    const unseen = (list) => list.filter(({ visible }) => !visible).length;
    expect([nodes.length, depthOf(root), unseen(nodes)]).toEqual([count, depth, invisible]);
    expect({
      onScreen: onScreen.length,
      covered: unseen(onScreen),
      disabled: nodes.filter(({ enabled }) => !enabled).length,
    }).toMatchObject(more);
    wda.source = capture(name);
    expect((await tool("observe")).screenSize).toEqual({ width, height });
  });

  it.each([
    ["phone-settings-zh", "通用", [207, 327]],
    ["phone-settings-zh", "飞行模式", undefined],
    ["settings-switches", "Auto-Correction", [344.5, 370.5]],
    ["settings-switches", "General", [44.5, 69]],
    ["form-old-shape", "Skip", [335, 42]],
    ["sheet-over-table", "Continue", [196.5, 766.5]],
    ["sheet-over-table", "Add Task", undefined],
    ["nested-repeated-labels", "Start Now", [196.5, 786]],
  ])("in %s, taps %s at %j", async (name, text, point) => {
    wda.source = capture(name);
    expect(await tapped({ text })).toEqual(point && near(point));
  });

  it("gives their switches, cells and fields", async () => {
    const of = async (name, role) => {
      wda.source = capture(name);
      return (await elements()).filter((each) => each.role === role);
    };
    const switches = await of("settings-switches", "switch");
    expect(switches.map(({ checked }) => Number(checked === "true")).join(" ")).toBe("0 1 1 0 1 1 1 0 1 1 1 1 0 1");
    expect(await of("phone-settings-zh", "cell")).toHaveLength(61);
    expect((await tool("observe")).elements.clickable.filter(({ role }) => role === "cell")).toHaveLength(17);
    expect(
      (await of("form-old-shape", "field"))
        .map(({ password }) => password ?? "no")
        .sort()
        .join(),
    ).toBe(`${"no,".repeat(8)}true,true`);
    expect(await of("sheet-over-table", "field")).toMatchObject([
      { "resource-id": "maskedElement", "content-desc": "Enter Code", text: "Entered value", hint: "Type..." },
    ]);
  });
});
