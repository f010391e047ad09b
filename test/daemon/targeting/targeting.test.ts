import { describe, expect, it } from "vitest";
import { appOf, box, button, element, list, screenOf, text, useDevice } from "../../rig/screens.js";

const capture = (children, facts = {}) => ({ capture: screenOf(children, facts) });
const row = (name: string) => ({
  row: [{ text: name }, { button: "Delete", id: "delete", tap: { set: { gone: name } } }],
});

const phone = useDevice({
  app: appOf({
    home: {
      elements: [{ heading: "Save" }, { button: "Save draft" }, { button: "Save", id: "save" }, { button: "Item 12" }],
    },
    rows: { elements: [{ text: "Deleted {{gone}}" }, { list: ["Milk", "Eggs", "Tea"].map(row) }] },
    late: {
      elements: [
        { button: "Enabled late", enableAfterMs: 300 },
        { button: "Never", enabled: false },
        { text: "Loading", disappearAfterMs: 300 },
        { button: "Appears late", appearAfterMs: 600 },
      ],
    },
    form: { elements: [{ field: "Message", id: "message" }, { space: "fill" }, { button: "Send" }] },
    boxes: capture([
      button("Empty", box(0, 0, 0, 0)),
      button("Inverted", box(207, 354, 369, 93)),
      text("Inverted boxes are scrolled away", box(0, 20, 400, 40)),
      button("Below", box(0, 900, 400, 950)),
      button("Half out", box(0, 760, 400, 900)),
      element("group", box(0, 100, 400, 160), { clickable: true }, [
        text("Wi\u2011Fi\u00a0isn\u2019t on", box(20, 110, 220, 150)),
      ]),
      element("group", box(0, 200, 400, 260), { clickable: true, id: "dev.test:id/song" }, [
        button("Remove", box(150, 200, 400, 260)),
      ]),
      button("Under", box(0, 300, 100, 340), { layer: 1 }),
      button("Partly under", box(100, 300, 400, 340), { layer: 2 }),
      button("Banner", box(0, 290, 300, 350), { layer: 3 }),
      element("switch", box(0, 400, 400, 430), { label: "Wide switch", checkable: true, clickable: true }),
    ]),
    bars: capture([
      element("bar", box(0, 0, 400, 80), {}, [button("Back", box(0, 40, 60, 80))]),
      list(box(0, 0, 400, 800), [
        button("Under the bar", box(0, 20, 400, 70)),
        button("Half under", box(0, 700, 400, 760)),
      ]),
      element("bar", box(0, 720, 400, 800)),
    ]),
    dialog: capture([
      button("OK", box(0, 20, 100, 60)),
      button("Behind", box(0, 700, 100, 740)),
      element("dialog", box(50, 300, 350, 500), {}, [button("OK", box(200, 440, 300, 480))]),
    ]),
  }),
});

const now = { searchUntil: { duration: 0 } };
const targets = async () => (await phone.received()).inputs.map(({ target }) => target);

describe("a target that is ready", () => {
  it("costs one read and one gesture, on a screen that has been seen", async () => {
    await phone.look();
    await phone.must("tapOn", { elementId: "save" });
    expect((await phone.received()).operations).toEqual({ readScreen: 1, tap: 1 });
  });

  it("is the exact text before a longer one, and the control before the title", async () => {
    const { selectedElement } = await phone.must("tapOn", { text: "save" });
    expect(selectedElement).toMatchObject({ resourceId: "save", indexInMatches: 1, totalMatches: 2 });
    await phone.must("tapOn", { text: "DRAFT" });
    expect(await targets()).toEqual(["Save", "Save draft"]);
  });

  it("is never a longer number", async () => {
    expect(await phone.tool("tapOn", { text: "Item 1", ...now })).toMatchObject({ code: "element_not_found" });
  });

  it.each(["doubleTap", "longPress"])("takes a %s", async (action) => {
    await phone.must("tapOn", { elementId: "save", action });
    expect((await phone.received()).inputs).toMatchObject([{ type: action, target: "Save" }]);
  });

  it("is described in full with the debug flag", async () => {
    expect((await phone.must("tapOn", { text: "Save" })).element).toBeUndefined();
    await phone.withFlag("debug", async () => {
      const result = await phone.must("tapOn", { text: "Save" });
      expect(result.element).toMatchObject({ "resource-id": "save", clickable: "true" });
      expect(result.candidates).toHaveLength(2);
    });
  });
});

describe("equal matches", () => {
  it("are listed, and none is tapped", async () => {
    await phone.open("rows");
    const result = await phone.tool("tapOn", { text: "Delete" });
    expect(result).toMatchObject({ success: false, code: "ambiguous_element", totalMatches: 3 });
    expect(result.error).toMatch(/\[1\] e\d+ button: Delete at \d+,\d+ by "Eggs"/);
    expect(await targets()).toEqual([]);
  });

  it.each([
    [{ index: 2 }, "Tea"],
    [{ container: { text: "Eggs" } }, "Eggs"],
    [{ selectionStrategy: "first" }, "Milk"],
  ])("are chosen among by %j", async (choice, name) => {
    await phone.open("rows");
    const { outline } = await phone.must("tapOn", { text: "Delete", ...choice, report: "snapshot" });
    expect(outline).toContain(`Deleted ${name}`);
  });

  it("do not stretch to an index beyond them, or a container that is not there", async () => {
    await phone.open("rows");
    expect((await phone.tool("tapOn", { text: "Delete", index: 3, ...now })).error).toContain("index counts from 0");
    const { error } = await phone.tool("tapOn", { text: "Delete", container: { text: "Jam" }, ...now });
    expect(error).toContain("Container element not found with provided text 'Jam'");
    expect(await targets()).toEqual([]);
  });
});

describe("waiting", () => {
  it.each(["Enabled late", "Appears late"])("lasts until %s can take the tap", async (text) => {
    await phone.open("late");
    await phone.must("tapOn", { text, searchUntil: { duration: 20_000 } });
    expect(await targets()).toEqual([text]);
  });

  it("ends with what was waited for and the nearest candidates", async () => {
    const { code, error } = await phone.tool("tapOn", { text: "Save daft", searchUntil: { duration: 50 } });
    expect(code).toBe("element_not_found");
    expect(error).toMatch(
      /^Element not found with provided text 'Save daft' after waiting \d+ ms\. Nearest: e\d+ button: Save draft;/,
    );
  });

  it("names its target when the request times out", async () => {
    const waiting = phone.tool("tapOn", { text: "Nowhere", searchUntil: { duration: 60_000 } }, { timeoutMs: 1500 });
    await expect(waiting).rejects.toMatchObject({
      code: "timeout",
      message: expect.stringContaining('"Nowhere" to appear'),
    });
  });

  it("is cut short for an onlooker, who would hold up the holder", async () => {
    await phone.must("snapshot", { sessionUuid: "holder" });
    const result = await phone.tool("waitFor", { text: "Nowhere", timeout: 120_000 });
    await phone.daemon.call("daemon/releaseSession", { sessionId: "holder" });
    expect(result.code).toBe("element_not_found");
  });

  it("refuses a control that stays disabled", async () => {
    await phone.open("late");
    expect(await phone.tool("tapOn", { text: "Never", ...now })).toMatchObject({
      code: "element_not_ready",
      reason: "disabled",
    });
  });

  it("is offered by itself: for an element to appear, to disappear or to have a text", async () => {
    await phone.open("late");
    await phone.must("waitFor", { text: "Loading", state: "disappears" });
    expect(await phone.outline()).not.toContain("Loading");
    expect((await phone.must("waitFor", { text: "Appears" })).element.clickable).toBe("true");
    await phone.must("waitFor", { text: "Appears", hasText: "late" });
    const wrong = await phone.tool("waitFor", { text: "Appears", hasText: "early", timeout: 0 });
    expect(wrong.error).toMatch(/with the text "early".*button: Appears late/);
    expect(await phone.tool("waitFor", { text: "Never", state: "disappears", timeout: 0 })).toMatchObject({
      success: false,
    });
  });
});

describe("the point that is tapped", () => {
  it.each(["Empty", "Inverted", "Below"])("is never in the box of %s, nor on a looser match", async (text) => {
    await phone.open("boxes");
    expect(await phone.tool("tapOn", { text, ...now })).toMatchObject({ code: "element_not_ready", reason: "hidden" });
    expect(await targets()).toEqual([]);
  });

  it.each([
    ["boxes", { text: "Half out" }, 200, 780],
    ["boxes", { text: "Wi-Fi isn't on" }, 120, 130],
    ["boxes", { elementId: "song" }, 75, 230],
    ["boxes", { text: "Partly under" }, 350, 320],
    ["boxes", { text: "Wide switch" }, 373, 415],
    ["bars", { text: "Half under" }, 200, 710],
    ["bars", { text: "Back" }, 30, 60],
    ["dialog", { text: "OK" }, 250, 460],
  ])("on %s is in the exposed part of %j", async (screen, target, x, y) => {
    await phone.open(screen);
    await phone.must("tapOn", { ...target, action: "longPress" });
    expect((await phone.received()).inputs).toMatchObject([{ x, y }]);
  });

  it.each([
    ["boxes", "Under", 'button "Banner"'],
    ["bars", "Under the bar", "bar"],
    ["dialog", "Behind", "dialog"],
  ])("on %s is not on what covers %s", async (screen, text, cover) => {
    await phone.open(screen);
    expect((await phone.tool("tapOn", { text, ...now })).error).toContain(`covered by ${cover}`);
  });

  it("is not on the keyboard", async () => {
    await phone.open("form");
    await phone.must("keyboard", { action: "open" });
    expect(await phone.outline()).toContain("button covered: Send");
    expect((await phone.tool("tapOn", { text: "Send", ...now })).error).toContain("covered by the keyboard");
    expect(await phone.must("keyboard", { action: "close" })).toMatchObject({ open: false });
    await phone.received();
    await phone.must("tapOn", { text: "Send" });
    expect(await targets()).toEqual(["Send"]);
  });
});

describe("a point", () => {
  it("costs one gesture and no read, once the screen's size is known", async () => {
    await phone.must("tapAt", { x: 5, y: 5 });
    await phone.received();
    await phone.must("tapAt", { x: 6.5, y: 7 });
    expect(await phone.received()).toMatchObject({ inputs: [{ x: 6.5, y: 7 }], operations: { tap: 1 } });
    await phone.must("tapAt", { x: 6, y: 7 });
    expect((await phone.received()).operations).toEqual({ tap: 1 });
  });

  it("is refused off the screen, which it measures again first", async () => {
    await expect(phone.tool("tapAt", { x: 600, y: 100 })).rejects.toThrow(/outside the screen .* 402x874/);
    await expect(phone.tool("swipeAt", { x1: 1, y1: 1, x2: 1, y2: 874 })).rejects.toMatchObject({
      code: "invalid_params",
    });
    expect(await targets()).toEqual([]);
    await phone.must("rotate", { orientation: "landscape" });
    await phone.must("tapAt", { x: 600, y: 100 });
    await phone.must("rotate", { orientation: "portrait" });
  });

  it("is described, with a selector that finds its element again", async () => {
    await phone.open("rows");
    const { x, y } = await phone.must("tapOn", { text: "Delete", index: 1 });
    const found = await phone.must("elementAt", { x, y });
    expect(found.selector).toEqual({ text: "Delete", container: { text: "Eggs" } });
    expect(await phone.must("tapOn", { ref: found.ref })).toMatchObject({ x, y });
  });
});

it("counts elements off the screen as present with raw-element-search, and still does not tap them", async () => {
  await phone.open("boxes");
  expect(await phone.tool("waitFor", { text: "Below", timeout: 0 })).toMatchObject({ success: false });
  await phone.withFlag("raw-element-search", async () => {
    await phone.must("waitFor", { text: "Below", timeout: 0 });
    expect(await phone.tool("tapOn", { text: "Below", ...now })).toMatchObject({ reason: "hidden" });
  });
});

it.each([{}, { text: "a", ref: "e1" }, { text: " " }, { ref: "12" }, { text: "a", index: -1 }])(
  "refuses the target %j",
  async (args) => {
    await expect(phone.tool("tapOn", args)).rejects.toMatchObject({ code: "invalid_params" });
  },
);
