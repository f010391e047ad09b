import { afterAll, beforeAll, expect, test } from "vitest";
import { startDaemon } from "../../rig/daemon.js";

/** Each is told apart by its top edge. */
const at = (top: number, facts = {}, children = []) => ({
  ...{ role: "text", className: "View", bounds: { left: 0, top, right: 100, bottom: top + 20 } },
  ...{ children, ...facts },
});
const roots = [
  at(0, { id: "app:id/card", text: "Row", bounds: { left: 0, top: 0, right: 300, bottom: 90 } }, [
    at(10, { text: "Row" }),
    at(30, { id: "inner" }, [at(31, { text: "Deep" })]),
  ]),
  at(120, { text: "Row", clickable: true }),
  at(100, { label: "Row", disabled: true }),
  at(140, { text: "Price ($5)" }),
  at(160, { text: "Sad :(" }),
  at(180, { text: "Two\nlines" }),
  at(200, { hint: "Émile 🙂", checked: true }),
  at(220, { text: "a-b.c" }),
  at(240, { text: "5\u00a0€", bounds: { left: 50, top: 240, right: 70, bottom: 260 } }),
  at(260, { text: `${"x".repeat(40)}!` }),
  at(-17, { text: "Peeking" }),
  at(-19, { text: "Hidden" }),
];
const app = {
  appId: "com.example.fixed",
  screens: { only: { capture: { width: 300, height: 600, rotation: 0, roots } } },
};

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1, app });
  await daemon.tool("launchApp", { appId: app.appId });
});
afterAll(() => daemon.stop());

const find = (element, more = {}) => daemon.tool("flowFind", { element, timeout: 0, onlyAsk: true, ...more });

test.each([
  [{ text: "row" }, 10],
  [{ text: "Ro" }, undefined],
  [{ text: "Row", index: 1 }, 100],
  [{ text: "Row", index: -1 }, 120],
  [{ text: "Row", enabled: false }, 100],
  [{ text: "Row", id: "card" }, 0],
  [{ text: "Row", below: { text: "Deep" } }, 120],
  [{ text: "Row", childOf: { id: "inner" } }, undefined],
  [{ text: "Deep", childOf: { id: "card" } }, 31],
  [{ containsChild: { text: "Deep" } }, 30],
  [{ containsDescendants: [{ text: "Deep" }, { text: "Row" }] }, 0],
  [{ rightOf: { text: "Row" } }, 240],
  [{ traits: ["square"] }, 240],
  [{ width: 21, tolerance: 1 }, 240],
  [{ checked: true }, 200],
  [{ text: "Price ($5)" }, 140],
  [{ text: "sad :(" }, 160],
  [{ text: "Two" }, undefined],
  [{ text: "Two lines" }, 180],
  [{ text: "Two.*" }, 180],
  [{ text: "émile ." }, 200],
  [{ text: "(?i)\\p{L}+\\ .*🙂" }, 200],
  [{ text: "(?-i)row" }, undefined],
  [{ text: "\\Qa-b.\\E[\\w-.]++" }, 220],
  [{ text: "\\p{Alpha}\\-b\\.c" }, 220],
  [{ text: "5\\s€" }, undefined],
  [{ text: "5\\h€" }, 240],
  [{ text: "5\\S€" }, 240],
  [{ text: "5[\\s\\S]*€" }, 240],
  [{ text: "Two\\Slines" }, undefined],
  [{ text: "Peeking" }, -17],
  [{ text: "Hidden" }, undefined],
])("%j finds the element at %s", async (element, top) => {
  const { success, bounds } = await find(element);
  expect({ success, top: bounds?.top }).toEqual({ success: true, top });
});

test("of a tie, the first that is clickable can be asked for", async () => {
  expect((await find({ text: "Row" }, { clickableFirst: true })).bounds.top).toBe(120);
});

test("a pattern that would backtrack for ever is stopped", async () => {
  await expect(find({ text: "(x+)+y" })).rejects.toThrow("Remove its nested repeats");
});
