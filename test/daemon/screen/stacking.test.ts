import { describe, expect, it } from "vitest";
import { appOf, box, button, element, list, refIn, screenOf, text, useDevice } from "../../rig/screens.js";

const WHOLE = box(0, 0, 400, 800);
const capture = (children, facts = {}) => ({ capture: screenOf([element("group", WHOLE, {}, children)], facts) });
const pane = (bounds, facts, children = []) => element("group", bounds, { clickable: true, ...facts }, children);
const rows = (facts = {}) => ({
  ...list(
    WHOLE,
    Array.from({ length: 10 }, (_, at) => button(`Row ${at}`, box(0, at * 80, 400, at * 80 + 80))),
  ),
  ...facts,
});

/** As Android lists them: the taller first, whichever is in front. */
const pages = (front?: number, back?: number) => [
  pane(WHOLE, { id: "receipt", layer: front }, [
    button("Close", box(0, 20, 80, 60)),
    button("Print", box(20, 200, 380, 250)),
    button("Refund", box(20, 300, 380, 350)),
  ]),
  pane(box(0, 0, 400, 750), { id: "till", layer: back }, [
    button("Close", box(320, 20, 400, 60)),
    button("Coupons", box(20, 300, 380, 350)),
    text("Open till six", box(20, 500, 380, 530)),
  ]),
];
const signIn = [button("Sign in", box(20, 200, 380, 250))];
const toast = text("Wrong password", box(0, 0, 0, 0), { notice: true });
const wideSwitch = (bounds) => element("switch", bounds, { label: "Newsletter", checkable: true, clickable: true });
const webPage = (dialog) => [
  element("web", box(0, 0, 400, 740), {}, [
    element("dialog", dialog, {}, [button("Accept", { ...dialog, right: 200 })]),
    button("Read on", box(20, 100, 380, 150)),
  ]),
  button("Library", box(0, 740, 200, 800)),
];

const phone = useDevice({
  app: appOf({
    plain: capture(signIn),
    toast: { capture: { ...screenOf(signIn), roots: [toast, ...capture(signIn).capture.roots] } },
    pages: capture(pages(2, 1)),
    unordered: capture(pages()),
    scrim: capture([pane(WHOLE, { label: "Dismiss", layer: 2 }), button("Save", box(20, 200, 380, 250), { layer: 1 })]),
    player: capture([
      element("group", WHOLE, {}, [button("Like", box(340, 400, 400, 460))]),
      element("group", WHOLE, { label: "Video", longClickable: true }),
    ]),
    labels: capture([
      pane(box(0, 100, 400, 160), {}, [
        button("Get", box(300, 110, 340, 150)),
        text("Thunder", box(310, 120, 340, 140)),
      ]),
      text("Card title", box(20, 220, 220, 260), { layer: 1 }),
      pane(box(0, 200, 400, 300), { layer: 2 }),
      button("Erase all", box(0, 400, 400, 460), { layer: 3 }),
      text("Caption", box(100, 410, 300, 450), { layer: 4 }),
      pane(box(0, 500, 400, 580), { disabled: true }, [
        pane(box(300, 500, 400, 540), {}),
        text("Filters", box(310, 510, 390, 530)),
      ]),
      button("Left", box(0, 600, 300, 660)),
      button("Right", box(100, 600, 400, 660)),
    ]),
    floating: capture([pane(box(0, 700, 400, 800), { label: "Now playing" }), rows()]),
    flat: { capture: screenOf([button("Checkout", box(20, 730, 380, 780)), rows()]) },
    clear: capture([
      { ...list(WHOLE, [button("First row", box(0, 400, 400, 480))]), layer: 3 },
      text("Nothing else yet", box(20, 600, 380, 640), { layer: 1 }),
      button("Under a row", box(20, 410, 380, 470), { layer: 2 }),
    ]),
    bars: capture([rows()], { systemBars: [box(0, 0, 400, 100)] }),
    toolbar: {
      capture: screenOf([
        button("Share", box(20, 740, 100, 780)),
        element("bar", box(0, 720, 400, 800)),
        button("Edit", box(300, 740, 380, 780)),
      ]),
    },
    dialog: capture([
      element("dialog", box(50, 300, 350, 500), {}, [button("OK", box(200, 440, 300, 480))]),
      button("OK", box(0, 700, 100, 740)),
      button("Later", box(200, 700, 300, 740)),
    ]),
    banner: capture(webPage(box(0, 640, 400, 740))),
    webDialog: capture(webPage(box(40, 300, 360, 500))),
    tallSwitch: capture([wideSwitch(box(30, 300, 370, 400))]),
    mirroredSwitch: capture([wideSwitch(box(30, 300, 370, 330))], { rightToLeft: true }),
    wholeSwitch: capture([wideSwitch(box(30, 300, 370, 330))], { switchesToggleAnywhere: true }),
    coveredSwitch: capture([
      { ...wideSwitch(box(30, 300, 370, 330)), layer: 1 },
      button("Add", box(300, 280, 380, 360), { layer: 2 }),
    ]),
  }),
});

const now = { searchUntil: { duration: 0 } };

async function tap(screen: string, label: string, args = {}) {
  await phone.open(screen);
  await phone.look();
  const answer = await phone.tool("tapOn", { text: label, ...now, ...args });
  return { ...answer, inputs: (await phone.received()).inputs };
}

describe("a tap", () => {
  it.each([
    ["on the page in front, which comes first", "pages", "Print", 200, 225],
    ["on the twin that is not on a hidden page", "pages", "Close", 40, 40],
    ["under a later layer that only waits for a long press", "player", "Like", 370, 430],
    ["in a row, beside the button that its label lies on", "labels", "Thunder", 200, 130],
    ["on a text under its card's own touch layer", "labels", "Card title", 120, 240],
    ["on a text with a touch layer of its own in a disabled header", "labels", "Filters", 350, 520],
    ["where a control of unknown order cannot be", "labels", "Right", 350, 630],
    ["on what floats over a list", "floating", "Now playing", 200, 750],
    ["on what that leaves of a row", "floating", "Row 8", 200, 680],
    ["on what a system bar leaves of a row", "bars", "Row 1", 200, 120],
    ["in a dialog that comes before its page", "dialog", "OK", 250, 460],
    ["outside the web view that has a dialog", "webDialog", "Library", 100, 770],
    ["under a toast", "toast", "Sign in", 200, 225],
  ])("is sure %s", async (_, screen, label, x, y) => {
    const { inputs, warnings } = await tap(screen, label);
    expect(inputs).toMatchObject([{ x, y }]);
    expect(warnings).toBeUndefined();
  });

  it.each([
    ["a page", "pages", "Coupons", "receipt"],
    ["a scrim that comes first", "scrim", "Save", "Dismiss"],
    ["what floats over its list", "floating", "Row 9", "Now playing"],
    ["a list's rows", "clear", "Under a row", "covered by"],
    ["a bar, though it is as small as an item", "toolbar", "Share", "covered by bar"],
    ["a system bar", "bars", "Row 0", "System bar"],
    ["a dialog that comes first", "dialog", "Later", "dialog"],
    ["a web page's dialog", "webDialog", "Read on", "dialog"],
    ["a button at the end that toggles", "coveredSwitch", "Newsletter", "Add"],
  ])("is refused behind %s", async (_, screen, label, cover) => {
    const refused = await tap(screen, label);
    expect(refused).toMatchObject({ code: "element_not_ready", reason: "covered", inputs: [] });
    expect(refused.error).toContain(cover);
  });

  it.each([
    ["pages overlap in no known order", "unordered", "Coupons"],
    ["a flat tree has a button where a list's row is", "flat", "Checkout"],
    ["a bar's sibling may be its item", "toolbar", "Edit"],
    ["a text passes it on to a button", "labels", "Caption"],
    ["a web page's banner may have a backdrop", "banner", "Read on"],
  ])("is unconfirmed where %s", async (_, screen, label) => {
    const { inputs, warnings } = await tap(screen, label);
    expect(inputs).toHaveLength(1);
    expect(warnings).toEqual([expect.stringContaining("unconfirmed")]);
  });

  it.each([
    ["tallSwitch", 343, 350],
    ["mirroredSwitch", 57, 315],
    ["wholeSwitch", 200, 315],
  ])("on a switch as wide as its row is where %s toggles", async (screen, x, y) => {
    expect((await tap(screen, "Newsletter", { action: "longPress" })).inputs).toMatchObject([{ x, y }]);
  });
});

describe("what is behind a page", () => {
  it("is marked in the outline, is not at any point, and is not waited for", async () => {
    await phone.open("pages");
    const outline = await phone.outline();
    expect(outline).toContain("button covered: Coupons");
    expect(outline).toContain("button: Refund");
    expect((await phone.must("elementAt", { x: 200, y: 320 })).ref).toBe(refIn(outline, "Refund"));
    expect(JSON.stringify(await phone.must("elementAt", { x: 200, y: 510 }))).not.toContain("till six");
    expect(await phone.tool("waitFor", { text: "Open till six", timeout: 0 })).toMatchObject({ success: false });
  });

  it.each([
    ["clear", "Nothing else yet"],
    ["labels", "Card title"],
    ["banner", "Read on"],
  ])("is not what shows through on %s", async (screen, label) => {
    await phone.open(screen);
    expect(await phone.outline()).not.toContain(`covered: ${label}`);
    await phone.must("waitFor", { text: label, timeout: 0 });
  });
});

describe("a toast", () => {
  it("is listed and found, is not gone, and takes no tap", async () => {
    await phone.open("toast");
    expect(await phone.outline()).toMatch(/^e\d+ toast: Wrong password$/m);
    expect(JSON.stringify((await phone.must("observe")).viewHierarchy)).toContain("Wrong password");
    await phone.must("waitFor", { text: "Wrong password", timeout: 0 });
    const gone = await phone.tool("waitFor", { text: "Wrong password", state: "disappears", timeout: 0 });
    expect(gone).toMatchObject({ success: false });
    expect(await tap("toast", "Wrong password")).toMatchObject({ code: "element_not_ready", inputs: [] });
  });

  it("leaves the page's refs as they were", async () => {
    await phone.open("plain");
    const ref = refIn(await phone.outline(), "Sign in");
    await phone.open("toast");
    expect(refIn(await phone.outline(), "Sign in")).toBe(ref);
  });
});
