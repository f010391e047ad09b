import { expect, it } from "vitest";
import { appOf, box, button, element, screenOf, text, useDevice } from "../../rig/screens.js";

const capture = (...children) => ({ capture: screenOf(children) });
const backdrop = (name: string, bounds) => element("group", bounds, { id: `android:id/${name}BarBackground` });
const twin = (key: string) => ({ button: "Remove", tap: { set: { [key]: true } }, if: { [key]: { empty: true } } });
const atOnce = { searchUntil: { duration: 0 } };

const phone = useDevice({
  deviceId: "virtual-1",
  app: appOf({
    home: {
      elements: [
        { button: "Unfollow" },
        { text: "Disconnected", id: "status" },
        { button: "Slow", tap: { waitMs: 600, go: "question" } },
      ],
    },
    question: { dialog: true, elements: [{ text: "Sure?" }, { button: "OK" }] },
    revealed: capture(element("field", box(0, 0, 400, 50), { password: true, text: "word", label: "Password, word" })),
    twice: capture(text("Zone", box(0, 0, 400, 50)), button("Zone", box(0, 60, 400, 110), { disabled: true })),
    typeset: capture(button("\u200eDon\u2019t\u00a0sign\u00adal re\u2011entry", box(0, 0, 400, 50))),
    twins: { elements: [{ list: [twin("a"), twin("b"), twin("c")] }] },
    upright: capture(backdrop("status", box(0, 0, 400, 24)), backdrop("navigation", box(0, 752, 400, 800))),
    sideways: capture(backdrop("navigation", box(352, 0, 400, 800))),
  }),
});

it("does not take a word for its opposite", async () => {
  const tapped = await phone.tool("tapOn", { text: "Follow", ...atOnce });
  expect(tapped).toMatchObject({ code: "element_not_found", error: expect.stringContaining("Unfollow") });
  const waited = await phone.tool("waitFor", { elementId: "status", hasText: "Connected", timeout: 0 });
  expect(waited.code).toBe("element_not_ready");
  expect((await phone.received()).inputs).toEqual([]);
  await phone.must("tapOn", { text: "ollo", ...atOnce });
});

it("finds a label by what a person reads, whatever marks it is set with", async () => {
  await phone.open("typeset");
  expect(await phone.tool("tapOn", { text: "Don't signal re-entry", ...atOnce })).toMatchObject({ success: true });
});

it("does not say that something disappeared when the app froze", async () => {
  await phone.inject({ type: "notResponding" });
  const waited = await phone.tool("waitFor", { text: "Disconnected", state: "disappears", timeout: 0 });
  expect(waited).toMatchObject({ success: false, trouble: { kind: "not_responding" } });
});

it("does not say that a ref disappeared when it is only lost among its twins", async () => {
  await phone.open("twins");
  const [first, , third] = (await phone.outline()).match(/e\d+(?= button)/g);
  await phone.must("tapOn", { ref: first });
  expect((await phone.tool("waitFor", { ref: third, state: "disappears" })).code).toBe("stale_ref");
  await phone.open("home");
  await phone.must("waitFor", { ref: third, state: "disappears" });
});

it("reports the screen that follows a slow transition, and blames its dialog for a miss", async () => {
  expect((await phone.must("tapOn", { text: "Slow", report: "diff" })).diff).toContain("Sure?");
  expect((await phone.tool("tapOn", { text: "Slow", ...atOnce })).error).toContain("A dialog is in front");
});

it("masks a revealed password inside its field's label", async () => {
  await phone.open("revealed");
  expect(await phone.outline()).toMatch(/password filled: Password, ••••$/);
});

it("offers the other matches when the likeliest is disabled", async () => {
  await phone.open("twice");
  expect((await phone.tool("tapOn", { text: "Zone", ...atOnce })).error).toMatch(
    /disabled.*\[0\] e\d+: Zone at 200,25/,
  );
});

it.each([
  ["upright", { top: 24, bottom: 48, left: 0, right: 0 }],
  ["sideways", { top: 0, bottom: 0, left: 0, right: 48 }],
  ["home", { top: 0, bottom: 0, left: 0, right: 0 }],
])("gives the system's insets that the tree of %s shows", async (screen, insets) => {
  await phone.open(screen);
  expect((await phone.must("observe")).systemInsets).toEqual(insets);
});
