import { expect, it } from "vitest";
import { Graphs } from "../../../daemon/navigation/graphs.js";
import { learning } from "../../../daemon/navigation/learning.js";
import { Tracker } from "../../../daemon/navigation/tracker.js";
import { TypedText } from "../../../daemon/navigation/typed-text.js";
import { systemClock } from "../../../daemon/runtime/clock.js";
import { backgroundContext } from "../../../daemon/runtime/context.js";
import { SecretKeeper } from "../../../daemon/secrets/device-secrets.js";
import { listGraphs } from "../../../daemon/store/navigation.js";
import { openStore } from "../../../daemon/store/store.js";
import { box, button, element, screenOf } from "../../rig/screens.js";

function open() {
  const fail = ({ err }) => expect.fail(err.stack);
  const core = { clock: systemClock, log: { warn: fail }, events: { on() {} } };
  const store = openStore(":memory:", core.log);
  const graphs = new Graphs({ ...core, store });
  return {
    core,
    store,
    graphs,
    tracker: new Tracker({ ...core, secrets: new SecretKeeper({ ...core, store }) }, graphs),
  };
}

it("keeps 200 screens and 1000 transitions of an app, and those in use stay", () => {
  const { graphs } = open();
  const graph = graphs.open({ platform: "ios", appId: "big" });
  const home = graph.add("home", "Page");
  for (let page = 0; page < 500; page++) {
    graph.visit(home, page);
    const added = graph.add(`key ${page}`, "Page");
    for (const from of graph.screens.slice(-8)) graph.connect(from, added, { tool: "tapOn", args: { text: "Next" } });
  }
  graphs.save();
  expect(new Set(graph.screens.map(({ name }) => name)).size).toBe(200);
  expect(graph.screens).toContain(home);
  expect(graph.edges).toHaveLength(1000);
  expect(graph.edges.every(({ from, to }) => graph.byId(from) && graph.byId(to))).toBe(true);
});

it("keeps the 50 apps that were seen last", () => {
  const { graphs, store } = open();
  for (let app = 0; app < 60; app++) {
    const graph = graphs.open({ platform: "android", appId: `app${app}` });
    graph.visit(graph.add("key", "Home"), 0);
    graphs.save();
  }
  expect(listGraphs(store)).toHaveLength(50);
  expect(graphs.apps({ appId: "app9" })).toEqual([]);
});

it("takes an iOS screen for the same one with and without its bar's items, and never touches the device", async () => {
  const { core, graphs, tracker } = open();
  const withTabs = (tabs, facts = {}) =>
    screenOf([button("Play", box(0, 100, 100, 150)), element("bar", box(0, 740, 400, 800), {}, tabs)], facts);
  const quick = withTabs([], { incomplete: true });
  const thorough = withTabs([element("tab", box(0, 740, 200, 800), { label: "Library" })]);
  const info = { deviceId: "a", platform: "ios" };
  for (const screens of [[quick, thorough], [quick]]) {
    const call = { tool: "snapshot", args: {}, info, ctx: backgroundContext(core), facts: { screens, touches: [] } };
    await learning(tracker)(call, async () => ({}));
  }
  expect(graphs.open({ platform: "ios", appId: "dev.test" }).screens).toMatchObject([{ visits: 1 }]);
  graphs.save();
});

it.each([
  ["ada@example.com", "Signed in as ADA@example.com", true],
  ["Please send the parcel to my office", "Please send th…", true],
  ["one\nsecond line", "Second line", true],
  ["42", "Room 42", true],
  ["42", "Room 420", false],
  ["set", "Settings", false],
  ["Settings are hard to find", "Settings", false],
  ["東京", "東京の天気", true],
])("having typed %j, finds it in %j: %s", (text, shown, expected) => {
  const typed = new TypedText();
  typed.add(text);
  expect(typed.isIn(shown)).toBe(expected);
});
