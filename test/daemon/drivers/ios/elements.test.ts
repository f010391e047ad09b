import { beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { macForSuite, SAMPLE } from "./helpers.js";
import { application, node } from "./nodes.js";

const BRIEFLY = { searchUntil: { duration: 100 } };
const hidden = { hidden: true };

/** Rows of equal keys from the top of the keyboard. */
const keyRows = (labels: string[], more = {}) =>
  labels.map((label, at) => node("Button", label, [81 + (at % 3) * 80, 592 + Math.floor(at / 3) * 53, 80, 53], more));

describe("what the iOS tree leaves unsaid", () => {
  const mac = macForSuite();
  const show = (children: object[]) => mac.rig.set(mac.deviceId, { capture: application(children) });
  const outline = async () => (await mac.tool("snapshot")).outline;
  const tapOn = (text: string) => mac.tool("tapOn", { text, ...BRIEFLY });
  const waitFor = (text: string, state = "appears") => mac.tool("waitFor", { text, state, timeout: 100 });
  const touches = async () => (await mac.received()).filter(({ type }) => type === "tap");

  async function expectCovered(text: string) {
    expect(await tapOn(text)).toMatchObject({ success: false, code: "element_not_ready" });
    expect(await touches()).toEqual([]);
  }

  beforeEach(async () => {
    await mac.rig.clearFaults();
    await mac.rig.forget();
  });

  it("does not take the app's name for something on the screen", async () => {
    await show([node("StaticText", "Plants", [16, 90, 200, 24]), node("Button", "Water all", [0, 130, 402, 744])]);
    expect(await outline()).not.toContain("Garden");
    expect(await tapOn("Garden")).toMatchObject({ success: false, code: "element_not_found" });
    expect(await waitFor("Garden")).toMatchObject({ success: false });
  });

  describe("an application with nothing in it", () => {
    const picker = [
      node("Button", "Close", [352, 84, 22, 22], hidden),
      ...["Bulbs.pdf", "Seeds.pdf"].map((name, at) => node("Button", name, [0, 200 + at * 70, 402, 70], hidden)),
    ];

    it("is probed for what another process draws, and still called incomplete", async () => {
      await show(picker);
      expect(await outline()).toMatch(/may be missing[\s\S]*Close[\s\S]*Bulbs\.pdf[\s\S]*Seeds\.pdf/);
      expect(await tapOn("Seeds.pdf")).toMatchObject({ success: true, x: 201, y: 305 });
    });

    it.each(["Seeds.pdf", "Recents"])("never proves that %s has gone", async (text) => {
      await show(picker);
      expect(await waitFor(text, "disappears")).toMatchObject({ success: false });
    });

    it("costs few queries when nothing is there", async () => {
      await show([]);
      expect(await outline()).toContain("may be missing");
      expect((await mac.rig.calls("rpc accessibility_info")).length).toBeLessThan(40);
    });
  });

  describe("a large view with nothing in it", () => {
    const page = [node("Heading", "Help", [180, 73, 42, 22]), node("Group", null, [0, 0, 402, 874])];
    const paragraph = node("StaticText", "Prune in March", [16, 200, 370, 160], hidden);
    const link = node("Link", "More", [45, 365, 30, 12], hidden);

    it("is probed for a web page, and then proves nothing gone", async () => {
      await show([...page, paragraph, link]);
      expect(await tapOn("More")).toMatchObject({ success: true, x: 60, y: 371 });
      expect(await waitFor("Cookies", "disappears")).toMatchObject({ success: false });
    });

    it("is probed on a grid where the companion cannot read from inside the simulator", async () => {
      await show([...page, paragraph, node("Button", "Agree", [20, 390, 44, 44], hidden)]);
      await mac.rig.set(mac.deviceId, { noBridge: true });
      onTestFinished(() => mac.rig.set(mac.deviceId, { noBridge: false }));
      expect(await tapOn("Agree")).toMatchObject({ success: true });
    });

    it("is an empty list where nothing answers", async () => {
      await show(page);
      expect(await waitFor("Tulips", "disappears")).toMatchObject({ success: true });
    });
  });

  describe("rows that have scrolled under the bars", () => {
    const rows = [-8, 44, 96].map((y, at) => node("Button", `Bed ${at + 1}`, [20, y, 362, 52]));
    const list = node("Group", null, [0, 0, 402, 874], { children: rows });
    const back = node("Button", "Back", [16, 62, 44, 44], { AXUniqueId: "BackButton" });
    const title = node("Heading", "Beds", [180, 73, 42, 22]);

    it.each([
      ["in a list", [back, title, list]],
      ["in a flat tree, under a title alone", [title, ...rows]],
    ])("are covered by a navigation bar that has no element: %s", async (_title, nodes) => {
      await show(nodes);
      await expectCovered("Bed 1");
      await expectCovered("Bed 2");
      expect((await tapOn("Bed 3")).y).toBeGreaterThan(116);
      expect(await tapOn("Beds")).toMatchObject({ success: true });
    });

    it("are covered by the status bar", async () => {
      await show([list]);
      await expectCovered("Bed 1");
      expect((await tapOn("Bed 2")).y).toBeGreaterThan(54);
    });

    it("are not confused with the control of an app that has hidden the status bar", async () => {
      await show([node("Button", "Skip", [340, 8, 44, 44])]);
      expect(await tapOn("Skip")).toMatchObject({ success: true, y: 30 });
    });
  });

  describe("a toolbar that comes back without its items", () => {
    const screenWith = (AXValue: string, bar: object) => [
      node("Button", "Tulips", [0, 484, 402, 52]),
      node("Group", "Toolbar", [0, 474, 402, 68], bar),
      node("TextField", "Search", [24, 488, 300, 40], { ...hidden, AXValue, subrole: "AXSearchField" }),
      ...keyRows([..."abc"], { traits: ["KeyboardKey"] }),
    ];

    it.each([{ AXUniqueId: "Toolbar" }, {}])("is probed, and covers what is under it: %j", async (bar) => {
      await show(screenWith("", bar));
      expect(await outline()).toMatch(/field: Search/);
      await expectCovered("Tulips");
    });

    it("has what is typed into its field read back", async () => {
      await show(screenWith("", {}));
      const typing = mac.tool("inputText", { text: "iris", field: { text: "Search" } });
      await expect.poll(mac.received).toContainEqual(expect.objectContaining({ type: "text", value: "iris" }));
      await show(screenWith("iris", {}));
      expect(await typing).toMatchObject({ verified: true });
    });
  });

  describe("a switch that has its row's frame", () => {
    const toggle = (label: string, height: number) =>
      node("CheckBox", label, [32, 240, 338, height], { subrole: "AXSwitch", AXValue: "0" });
    const backOnTheRight = node("Button", "Back", [342, 62, 44, 44], { AXUniqueId: "BackButton" });

    it.each([
      ["at its end", [toggle("Frost alerts", 28)], 319, 370],
      ["at its end, in a tall row", [toggle("Frost alerts", 92)], 319, 370],
      ["at its left, where the back button is on the right", [backOnTheRight, toggle("Frost alerts", 28)], 32, 83],
      ["at its left, in Hebrew", [toggle("התראות", 28)], 32, 83],
    ])("is touched %s", async (_title, nodes, from, to) => {
      await show(nodes);
      await tapOn(nodes.at(-1).AXLabel);
      const [{ x }] = await touches();
      expect(x).toBeGreaterThan(from);
      expect(x).toBeLessThan(to);
    });
  });

  it("asks which of two controls at one place is in front", async () => {
    const frame = [20, 720, 362, 48];
    await show([node("Button", "Keep plant", frame, { front: true }), node("Button", "Dig up", frame)]);
    await expectCovered("Dig up");
    expect(await tapOn("Keep plant")).toMatchObject({ success: true });
  });

  describe("a keyboard without traits or a space key", () => {
    const key = (id: string, frame: number[]) => node("Button", id, frame, { AXUniqueId: id });
    const app = [
      node("TextField", "Name", [16, 130, 370, 44]),
      node("Button", "Save", [16, 700, 370, 50]),
      node("Group", "Tab Bar", [0, 791, 402, 83]),
    ];
    const kana = [
      node("Button", "完了", [1, 592, 80, 53]),
      ...keyRows([..."あかさたなはまやら"]),
      key("delete", [321, 592, 80, 53]),
      key("dictation", [326, 804, 68, 70]),
    ];
    const emoji = [
      node("Group", null, [0, 560, 402, 200], { children: keyRows([..."🌱🌷🌻🌵🍀🍁🌳🌲", "☘️"]) }),
      key("delete", [352, 762, 50, 40]),
      node("GenericElement", null, [0, 560, 402, 314]),
    ];

    it.each([
      ["kana", kana, ["完了", "ら"]],
      ["emoji", emoji, ["🌱", "☘️"]],
    ])("is seen, and covers all but its own keys: %s", async (_title, keys, labels) => {
      await show([...app, ...keys]);
      expect(await outline()).toContain("keyboard up");
      expect(await mac.tool("keyboard", { action: "detect" })).toMatchObject({ open: true });
      await expectCovered("Tab Bar");
      await expectCovered("Save");
      for (const label of labels) expect(await tapOn(label)).toMatchObject({ success: true });
    });

    it("is not confused with an app's own keypad", async () => {
      await show([...keyRows([..."123456789"]), key("delete", [241, 751, 80, 53])]);
      expect(await mac.tool("keyboard", { action: "detect" })).toMatchObject({ open: false });
    });
  });

  describe("the current companion's failures", () => {
    beforeEach(async () => {
      await mac.rig.set(mac.deviceId, { capture: null });
      await mac.tool("launchApp", { appId: SAMPLE, coldBoot: true });
    });

    it.each([
      "The simulator's accessibility service named no frontmost application",
      "The simulator's accessibility service did not answer a frontmost request within 5.0s, 5.0s into the read; retry the read.",
      "SpringBoard restarted 1.2 seconds ago. It takes a few seconds; retry the read.",
      "Simulator display changed during the operation",
      "Simulator display is still changing: layout has moved to a display that is not lit yet",
    ])("are read through: %s", async (error) => {
      await mac.rig.fault({ on: "rpc accessibility_info", error, times: 1 });
      expect(await mac.tool("tapOn", { text: "Sign in" })).toMatchObject({ success: true });
    });

    it("leave a gesture's outcome unknown when the display changes under it", async () => {
      await mac.rig.fault({ on: "rpc hid", error: "Simulator display changed during the operation", times: 1 });
      await expect(mac.tool("tapOn", { text: "Sign in" })).rejects.toMatchObject({ code: "outcome_unknown" });
    });
  });
});
