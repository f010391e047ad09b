import { describe, expect, it } from "vitest";
import { appOf, box, button, screenOf, useDevice } from "../../rig/screens.js";

const sets = (key: string, value) => ({ set: { [key]: value } });
const labels = (...names: string[]) => ({
  capture: screenOf(names.map((name, at) => button(name, box(0, 100 + at * 40, 400, 136 + at * 40)))),
});

const phone = useDevice({
  app: appOf({
    home: {
      elements: [
        { button: "Show rates", tap: { waitMs: 400, go: "question" } },
        { button: "Book now" },
        { button: "Settings" },
        { cell: "Order #16" },
        { cell: "Order #17" },
        { text: "Payment not successful", id: "status" },
      ],
    },
    question: { dialog: true, elements: [{ button: "OK" }, { button: "Setting" }] },
    negated: labels("Don't Allow", "No longer available", "Not yet connected", "Nicht verbunden", "不允许", "Unlocked"),
    words: labels("No account? Sign up", "Ada's phone", "打开设置页面", "Order no 7", "BOOKING", "किताब", "Wi-Fi"),
    form: {
      elements: [
        { field: "Email address", id: "email" },
        { field: "Password", id: "password", password: true },
        { cell: "Item 42", detail: "In stock", tap: sets("opened", 42) },
      ],
    },
    long: {
      elements: [
        { list: [{ cell: "A {{index}}", repeat: 30 }, { cell: "Notifications" }, { cell: "B {{index}}", repeat: 30 }] },
      ],
    },
  }),
});

const now = { searchUntil: { duration: 0 } };
const targets = async () => (await phone.received()).inputs.map(({ target }) => target);

describe("a match that cuts a word", () => {
  it.each(["OK", "ok", "Set", "setting", "ETTINGS"])("is not taken for %s", async (text) => {
    expect(await phone.tool("tapOn", { text, ...now })).toMatchObject({ code: "element_not_found" });
    expect(await targets()).toEqual([]);
  });

  it("is taken when the wait is over, and the answer says what it took", async () => {
    const { warnings } = await phone.must("tapOn", { text: "Setting", searchUntil: { duration: 100 } });
    expect(warnings).toEqual([expect.stringContaining('partial match: "Setting" is only part of "Settings"')]);
    expect(await targets()).toEqual(["Settings"]);
  });

  it.each(["OK", "Setting"])("does not stand in for the %s that comes later", async (text) => {
    await phone.must("tapOn", { text: "Show rates" });
    const { warnings } = await phone.must("tapOn", { text, searchUntil: { duration: 60_000 } });
    expect(warnings).toBeUndefined();
    expect(await targets()).toEqual(["Show rates", text]);
  });

  it("is swiped back to, once the rest of the list has shown no better", async () => {
    await phone.open("long");
    const found = await phone.must("swipeOn", { direction: "up", lookFor: { text: "Notification" } });
    expect(found.warnings).toEqual([expect.stringContaining('only part of "Notifications"')]);
    const { inputs } = await phone.received();
    expect([inputs[0], inputs.at(-1)].map(({ y, toY }) => toY > y)).toEqual([false, true]);
    await phone.must("tapOn", { ref: found.ref });
  });

  it("has not disappeared", async () => {
    expect(await phone.tool("waitFor", { text: "Setting", state: "disappears", timeout: 0 })).toMatchObject({
      code: "element_not_ready",
    });
  });
});

describe("a phrase", () => {
  it.each(["Allow", "Available", "connected", "verbunden", "允许", "locked"])(
    "%s is not its negation",
    async (text) => {
      await phone.open("negated");
      expect(await phone.tool("tapOn", { text, ...now })).toMatchObject({ code: "element_not_found" });
    },
  );

  it("that is negated meets no expectation", async () => {
    const visible = { type: "elementVisible", text: "Successful", timeout: 0 };
    expect(await phone.tool("expect", visible)).toMatchObject({ code: "element_not_found" });
    const shown = { elementId: "status", hasText: "successful", timeout: 0 };
    expect(await phone.tool("waitFor", shown)).toMatchObject({ code: "element_not_ready" });
    await phone.must("expect", { ...visible, type: "elementNotVisible" });
    await phone.must("expect", { ...visible, text: "not successful" });
  });

  it.each([
    ["sign up", "No account? Sign up"],
    ["Ada", "Ada's phone"],
    ["设置", "打开设置页面"],
    ["7", "Order no 7"],
    ["fi", "Wi-Fi"],
  ])("%s is whole words of %s, and is taken without a wait", async (text, whole) => {
    await phone.open("words");
    const result = await phone.must("tapOn", { text, searchUntil: { duration: 120_000 } });
    expect(result).toMatchObject({ selectedElement: { text: whole }, warnings: [expect.stringContaining(whole)] });
  });

  it.each(["OK", "कित"])("%s is a piece of a word in any script that has spaces", async (text) => {
    await phone.open("words");
    expect(await phone.tool("tapOn", { text, ...now })).toMatchObject({ code: "element_not_found" });
  });
});

describe("exact", () => {
  const loose = { text: "Book", exact: true };

  it.each([
    ["tapOn", { ...loose, ...now }],
    ["tapOn", { text: "book now", exact: true, ...now }],
    ["tapOn", { text: "Book now", container: { text: "Book" }, exact: true, ...now }],
    ["waitFor", { ...loose, timeout: 0 }],
    ["expect", { ...loose, type: "elementVisible", timeout: 0 }],
    ["swipeOn", { direction: "up", lookFor: loose }],
  ])("makes %s %j refuse all but the whole text", async (tool, args) => {
    expect(await phone.tool(tool, args)).toMatchObject({
      code: "element_not_found",
      error: expect.stringContaining("as a whole text"),
    });
  });

  it("takes the whole text, with no warning", async () => {
    expect((await phone.must("tapOn", { text: "Book now", exact: true })).warnings).toBeUndefined();
  });

  it("holds for hasText", async () => {
    const wait = { elementId: "status", hasText: "Payment", timeout: 0 };
    expect((await phone.must("waitFor", wait)).warnings).toEqual([expect.stringContaining("partial match")]);
    expect(await phone.tool("waitFor", { ...wait, exact: true })).toMatchObject({ success: false });
  });
});

describe("an answer", () => {
  it.each([
    ["tapOn", { text: "Order", selectionStrategy: "first" }],
    ["waitFor", { text: "Order" }],
    ["expect", { type: "elementVisible", text: "Order" }],
    ["swipeOn", { direction: "up", lookFor: { text: "Order" } }],
  ])("of %s says that it took a part and broke a tie", async (tool, args) => {
    expect((await phone.must(tool, args)).warnings).toEqual([
      expect.stringMatching(/partial match.*Order #16/),
      expect.stringMatching(/tie: 2 elements.*Order #16/),
    ]);
  });

  it("says so of each end of a drag, and of a field", async () => {
    const drag = await phone.must("dragAndDrop", { source: { text: "rates" }, target: { text: "Book" } });
    expect(drag.warnings).toEqual([expect.stringContaining("Show rates"), expect.stringContaining("Book now")]);
    await phone.open("form");
    const typed = await phone.must("inputText", { field: { text: "Email" }, text: "Ada" });
    expect(typed.warnings).toEqual([expect.stringContaining('only part of "Email address"')]);
  });

  it("gives all that a field holds after text was added, unless it is a password", async () => {
    await phone.open("form");
    await phone.must("inputText", { field: { elementId: "email" }, text: "Ada" });
    const added = await phone.must("inputText", { field: { elementId: "email" }, text: "Bob" });
    expect(added).toMatchObject({ text: "Bob", value: "AdaBob", verified: true });
    expect(await phone.must("inputText", { field: { elementId: "password" }, text: "x1" })).not.toHaveProperty("value");
  });
});

describe("an outline's own words", () => {
  it.each([
    [{ text: "#password" }, "password"],
    [{ elementId: "#password" }, "password"],
    [{ text: "Item 42 | In stock", exact: true }, "Item 42"],
  ])("%j find their element", async (selector, name) => {
    await phone.open("form");
    expect((await phone.must("tapOn", { ...selector, ...now })).warnings).toBeUndefined();
    const [{ target, targetId }] = (await phone.received()).inputs;
    expect([target, targetId]).toContain(name);
  });
});
