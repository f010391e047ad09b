import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { appOf, box, element, screenOf, useDevice } from "../../rig/screens.js";
import { describeTargets, IOS } from "../../rig/targets.js";

const chooses = (name: string) => ({ set: { chosen: name } });
const choice = (name: string) => ({ button: name, tap: [chooses(name), { back: true }] });
const told = { text: "Chose {{chosen}}.", id: "chosen" };
const opens = (name: string) => ({ cell: name, tap: name.toLowerCase() });

const app = appOf(
  {
    home: { elements: [told, ...["Rows", "Sheet", "Stacked", "Form", "Restless"].map(opens)] },
    rows: {
      elements: [
        told,
        { id: "rows", list: [{ cell: "Row {{index}}", height: 44, repeat: 120, tap: chooses("row {{index}}") }] },
      ],
    },
    sheet: { sheet: true, elements: ["Share", "Copy", "Cancel"].map(choice) },
    stacked: { stacked: true, elements: [{ space: 200 }, choice("Done")] },
    form: {
      avoidsKeyboard: true,
      elements: [told, { field: "Town", id: "town" }, { space: "fill" }, { button: "Send", tap: chooses("{{town}}") }],
    },
    restless: {
      elements: [
        told,
        { spinner: "Refreshing" },
        { carousel: [{ button: "Deal {{index}}", repeat: 5, height: 120 }] },
        { button: "Buy", tap: chooses("Buy") },
      ],
    },
  },
  { motion: true },
);

describeTargets(
  "a screen that moves",
  (on) => {
    async function must(tool: string, args = {}) {
      const result = await on.tool(tool, args);
      expect(result.error).toBeUndefined();
      return result;
    }
    const tap = (text: string) => must("tapOn", { text, searchUntil: { duration: 30_000 } });
    const chose = (name: string) => must("waitFor", { text: `Chose ${name}.`, exact: true, timeout: 10_000 });
    async function open(name: string) {
      await must("launchApp", { appId: app.appId, coldBoot: true });
      await tap(name);
    }

    it("has the row tapped that was asked for, while its list coasts", async () => {
      await open("Rows");
      const { y: first } = await tap("Row 2");
      const { x, y } = await tap("Row 12");
      await must("swipeAt", { x1: x, y1: y, x2: x, y2: y - (y - first) * 0.4, duration: 400 });
      await tap("Row 16");
      await chose("row 16");
    });

    it("has what lookFor found at rest, so that its ref can be tapped at once", async () => {
      await open("Rows");
      await must("swipeOn", { direction: "up", speed: "slow" });
      const { ref } = await must("swipeOn", { direction: "up", lookFor: { text: "Row 50" } });
      await must("tapOn", { ref });
      await chose("row 50");
    });

    it("has the button of a sheet tapped once that has slid in", async () => {
      await open("Sheet");
      await tap("Share");
      await chose("Share");
    });

    it("has nothing tapped under a page that is still sliding off it", async () => {
      await open("Stacked");
      await tap("Done");
      await tap("Sheet");
      await tap("Copy");
      await chose("Copy");
    });

    it("has a field typed into, and a button tapped that the keyboard pushes up", async () => {
      await open("Form");
      await must("inputText", { field: { elementId: "town" }, text: "york" });
      await tap("Send");
      await chose("york");
    });
  },
  { app },
);

describeTargets(
  "a page that has no frame in the tree",
  (on) => {
    it.each([15, 90, 125])("swallows no tap when its last part has left the screen (asked after %i ms)", async (ms) => {
      const tap = (text: string) => on.tool("tapOn", { text, searchUntil: { duration: 30_000 } });
      await on.tool("launchApp", { appId: app.appId, coldBoot: true });
      await tap("Stacked");
      await tap("Done");
      await sleep(ms);
      await tap("Sheet");
      const { target, outcome } = (await on.rig.received(on.deviceId)).at(-1);
      expect({ target, outcome }).toEqual({ target: "Sheet", outcome: undefined });
    });
  },
  { app, targets: [IOS] },
);

describe("what moves elsewhere", () => {
  const phone = useDevice({ app });

  it("is not waited for: a target that was seen costs one read beside a spinner and a carousel", async () => {
    await phone.must("tapOn", { text: "Restless", searchUntil: { duration: 30_000 } });
    await phone.must("tapOn", { text: "Buy" });
    await phone.look();
    await phone.must("tapOn", { text: "Buy" });
    expect((await phone.received()).operations).toEqual({ readScreen: 1, tap: 1 });
  });
});

describe("on a still screen", () => {
  const toggle = (role, facts = {}) => ({
    capture: screenOf([
      element(role, box(0, 100, 400, 140), { label: "Stuck", clickable: true, checkable: true, ...facts }),
    ]),
  });
  const phone = useDevice({
    app: appOf({
      home: {
        elements: [
          { button: "Next" },
          { switch: "Wi-Fi" },
          { switch: "Deaf", ignoreTaps: 9 },
          { switch: "Erase", tap: "question" },
        ],
      },
      question: { dialog: true, elements: [{ text: "Sure?" }, { button: "OK" }] },
      chosen: toggle("checkbox", { checked: true }),
      partial: { capture: screenOf([], { incomplete: true }) },
    }),
  });

  it("a tap after another is read twice, even with no time to search", async () => {
    await phone.must("tapOn", { text: "Next" });
    await phone.received();
    await phone.must("tapOn", { text: "Next", searchUntil: { duration: 0 } });
    expect((await phone.received()).operations).toEqual({ readScreen: 2, tap: 1 });
  });

  it("what one holder set moving is waited for by the next", async () => {
    await phone.look();
    await phone.must("swipeAt", { x1: 200, y1: 600, x2: 200, y2: 400, sessionUuid: "first" });
    await phone.daemon.call("daemon/releaseSession", { sessionId: "first" });
    await phone.received();
    await phone.must("tapOn", { text: "Next" });
    expect((await phone.received()).operations).toEqual({ readScreen: 2, tap: 1 });
  });

  it("a switch is read back after its tap", async () => {
    expect(await phone.must("tapOn", { text: "Wi-Fi" })).toMatchObject({ checked: true });
    expect(await phone.must("tapOn", { text: "Wi-Fi" })).toMatchObject({ checked: false });
    expect(await phone.tool("tapOn", { text: "Deaf" })).toMatchObject({
      success: false,
      code: "action_failed",
      checked: false,
      error: expect.stringContaining("still off"),
    });
  });

  it("a tap that cannot be read back is unconfirmed", async () => {
    expect((await phone.must("tapOn", { text: "Erase" })).warnings).toEqual([expect.stringContaining("unconfirmed")]);
    await phone.open("chosen");
    expect(await phone.must("tapOn", { text: "Stuck" })).toMatchObject({
      checked: true,
      warnings: [expect.stringContaining("still on")],
    });
  });

  it.each([
    ["waitFor", { state: "disappears" }],
    ["expect", { type: "elementNotVisible" }],
    ["expect", { type: "elementNotExists" }],
  ])("%s %j takes nothing for gone from a read that may lack it", async (tool, args) => {
    await phone.open("partial");
    expect(await phone.tool(tool, { ...args, text: "Browse", timeout: 0 })).toMatchObject({
      code: "element_not_ready",
      reason: "incomplete",
    });
  });
});
