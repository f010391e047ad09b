import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { beforeEach, expect, it } from "vitest";
import { appOf, useDevice } from "../../rig/screens.js";

const appId = "dev.test";
const back = { button: "Close", tap: { back: true } };
const app = appOf(
  {
    home: {
      title: "Home",
      elements: [
        { button: "Catalogue", tap: "catalogue" },
        { button: "Search", tap: "search" },
        { button: "Report", tap: [{ go: "loading" }, { waitMs: 300, go: "report" }] },
        { button: "Door", tap: { if: { locked: true }, go: "denied", else: { go: "vault" } } },
        { switch: "Locked", id: "locked" },
      ],
    },
    catalogue: {
      title: "Catalogue",
      elements: [
        {
          list: [
            { cell: "Row {{index}}", repeat: 30, tap: { set: { row: "{{index}}" }, go: "product" } },
            { cell: "About", tap: "about" },
          ],
        },
      ],
    },
    product: { title: "Product", elements: [{ text: "Row {{row}}" }, { button: "Reviews", tap: "reviews" }] },
    reviews: { title: "Reviews", elements: [{ button: "Secret door", tap: "vault" }] },
    about: { title: "About us", elements: [back] },
    search: { title: "Search", elements: [{ field: "Query", id: "query", submit: "results" }] },
    results: {
      title: "Results for {{query}}",
      elements: [{ list: [{ cell: "Buy {{query}} now", tap: "product" }, { cell: "Other" }] }],
    },
    loading: { title: "Loading", elements: [{ text: "One moment" }] },
    report: { title: "Yearly report", elements: [{ button: "Print" }] },
    vault: { title: "Vault", elements: [{ button: "Count" }] },
    denied: { title: "Denied", elements: [{ button: "Complain" }] },
  },
  { values: { locked: false } },
);
const deviceId = "virtual-1";
const phone = useDevice({ app, deviceId });
const graph = () => phone.must("getNavigationGraph", { appId });
const ways = async () => (await graph()).transitions.map(({ from, to }) => `${from} > ${to}`);
const restart = () => phone.must("launchApp", { appId, coldBoot: true, clearAppData: true });
const goBack = () => phone.must("pressButton", { button: "back" });

async function tapThrough(...texts: string[]) {
  for (const text of texts) await phone.must("tapOn", { text });
  await phone.outline();
}

beforeEach(async () => {
  await restart();
  await phone.must("clearNavigationGraph", { appId });
});

it("is empty, and no error, for an app that has not been seen", async () => {
  expect(await graph()).toMatchObject({ appId: null, currentScreen: null, screens: [], transitions: [] });
  expect(await phone.tool("navigateTo", { targetScreen: "Vault", appId })).toMatchObject({ code: "no_path" });
});

it("knows a screen again after it scrolls or its data changes, and keeps three ways between two screens", async () => {
  await tapThrough("Catalogue");
  for (const row of [1, 2, 3, 4, 5]) {
    await tapThrough(`Row ${row}`);
    await goBack();
  }
  await phone.must("swipeOn", { direction: "up", report: "snapshot" });
  const { screens, transitions } = await graph();
  expect(screens.map(({ name, visitCount }) => [name, visitCount])).toEqual([
    ["Home", 1],
    ["Catalogue", 6],
    ["Product", 5],
  ]);
  expect(transitions.filter(({ to }) => to === "Product").map(({ args }) => args.text)).toEqual([
    "Row 3",
    "Row 4",
    "Row 5",
  ]);
  expect(transitions.filter(({ type }) => type === "back")).toMatchObject([{ to: "Catalogue", traversalCount: 5 }]);
});

it("learns a selector in place of a ref or a point", async () => {
  const { x, y } = await phone.must("tapOn", { text: "Search" });
  await goBack();
  await phone.outline();
  await phone.must("tapAt", { x, y, report: "snapshot" });
  const { diff } = await phone.must("pressButton", { button: "back", report: "diff" });
  const ref = /(e\d+)[^\n]*Catalogue/.exec(diff)[1];
  await phone.must("tapOn", { ref, report: "snapshot" });
  expect((await graph()).transitions.filter(({ from }) => from === "Home")).toMatchObject([
    { tool: "tapOn", args: { text: "Search" } },
    { tool: "tapOn", args: { text: "Catalogue" } },
  ]);
});

it("draws no transition across two actions with no read between, or from an action that failed", async () => {
  await tapThrough("Catalogue", "Row 1");
  await phone.tool("tapOn", { text: "Nowhere", searchUntil: { duration: 0 } });
  await goBack();
  await goBack();
  await phone.outline();
  expect(await ways()).toEqual(["Home > Catalogue", "Catalogue > Product"]);
});

it("puts the screen after a spinner down to the action before it", async () => {
  await tapThrough("Report");
  await phone.must("waitFor", { text: "Print" });
  await restart();
  expect(await phone.must("navigateTo", { targetScreen: "Yearly report" })).toMatchObject({ stepsExecuted: 1 });
});

it("takes the shortest path, and with dryRun only says what it is", async () => {
  await tapThrough("Catalogue", "Row 1", "Reviews", "Secret door");
  await restart();
  expect((await phone.must("navigateTo", { targetScreen: "Vault", dryRun: true })).path).toHaveLength(4);
  await tapThrough("Door");
  await restart();
  await phone.received();
  await phone.must("navigateTo", { targetScreen: "Vault", dryRun: true });
  expect((await phone.received()).inputs).toEqual([]);
  expect((await phone.must("navigateTo", { targetScreen: "Vault" })).path).toEqual([
    { tool: "tapOn", args: { text: "Door" }, to: "Vault" },
  ]);
  expect(await phone.must("navigateTo", { targetScreen: "Vault" })).toMatchObject({ stepsExecuted: 0 });
});

it("stops at a step that leads elsewhere, and goes another way the next time", async () => {
  await tapThrough("Door");
  await goBack();
  await tapThrough("Catalogue", "Row 1", "Reviews", "Secret door");
  await restart();
  await tapThrough("Locked");
  expect(await phone.tool("navigateTo", { targetScreen: "Vault" })).toMatchObject({
    success: false,
    error: expect.stringContaining('should have led to "Vault", but the device shows "Denied"'),
    currentScreen: "Denied",
  });
  await goBack();
  expect(await phone.must("navigateTo", { targetScreen: "Vault" })).toMatchObject({ stepsExecuted: 4 });
});

it("launches the app and scrolls to a row when it has to", async () => {
  await tapThrough("Catalogue");
  await phone.must("swipeOn", { direction: "up", lookFor: { text: "About" }, speed: "fast" });
  await tapThrough("About");
  await phone.must("terminateApp", { appId });
  expect(await phone.must("navigateTo", { targetScreen: "About us" })).toMatchObject({ stepsExecuted: 2 });
});

it("names the known screens for an unknown one, and says when no path is known", async () => {
  await tapThrough("Catalogue");
  expect((await phone.tool("navigateTo", { targetScreen: "Catalog" })).error).toContain('include "Catalogue", "Home"');
  expect(await phone.tool("navigateTo", { targetScreen: "Home" })).toMatchObject({
    code: "no_path",
    error: expect.stringContaining('from "Catalogue" to "Home"'),
  });
});

it("stores nothing typed, in a name, a selector or a link, and outlives the daemon", async () => {
  for (const text of ["Zebra Quartz", "Okapi Onyx"]) {
    await restart();
    await tapThrough("Search");
    await phone.must("inputText", { field: { elementId: "query" }, text, imeAction: "search" });
    await tapThrough(text.slice(0, 5));
    await phone.must("openLink", { url: `test://about?q=${encodeURIComponent(text.toUpperCase())}`, report: "diff" });
    await phone.must("openLink", { url: "test://vault?token=s3cr3t", report: "diff" });
  }
  const before = await graph();
  expect(before.screens).toHaveLength(6);
  expect(before.transitions).toContainEqual(expect.objectContaining({ tool: "imeAction", afterTyping: true }));
  expect(before.transitions).toContainEqual(expect.objectContaining({ to: "Product", type: "unknown" }));

  await phone.daemon.restart();
  expect(await graph()).toEqual({ ...before, currentScreen: null });
  const { home } = phone.daemon;
  for (const file of readdirSync(home).filter((name) => name.startsWith("state.db"))) {
    expect(readFileSync(join(home, file), "latin1")).not.toMatch(/zebra|okapi|s3cr3t/i);
  }
});

it("is saved without a shutdown, and not again while the screen stays the same", async () => {
  const store = new Database(join(phone.daemon.home, "state.db"), { readonly: true });
  const saved = () => store.prepare("SELECT graph FROM navigation_graphs WHERE app_id = ?").pluck().get(appId);
  await tapThrough("Catalogue");
  await expect.poll(saved, { timeout: 20_000 }).toContain("Catalogue");
  const [stored, learnt] = [saved(), await graph()];
  for (let reads = 0; reads < 20; reads++) await phone.outline();
  expect([saved(), await graph()]).toEqual([stored, learnt]);
  store.close();
});

it("has commands that show, walk and forget it", async () => {
  await tapThrough("Catalogue");
  await restart();
  const cli = async (...args: string[]) => (await phone.daemon.cli([...args, "--device", deviceId])).stdout;
  expect(await cli("navigate", "catalogue")).toBe(
    'tapOn {"text":"Catalogue"} -> Catalogue\nReached "Catalogue" in 1 step(s)',
  );
  expect(await cli("graph")).toContain('Home\n  -> Catalogue: tapOn {"text":"Catalogue"}\nCatalogue (current)');
  expect(await cli("graph", appId, "--clear")).toBe(`Forgot the screens of ${appId}`);
});
