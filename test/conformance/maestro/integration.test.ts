// Plays the cases of Maestro's own IntegrationTest.kt on virtual devices. HANDSET_MAESTRO names a checkout of
// mobile-dev-inc/Maestro, of which nothing is kept here. It prints how many agree, and why each of the others is left out.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createContext, runInContext } from "node:vm";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { connect } from "../../../client/library/index.js";
import { bodyOf } from "../../../client/library/results.js";
import { FlowReader } from "../../../client/maestro/read/reader.js";
import { runFlow } from "../../../client/maestro/run/interpreter.js";
import { startDaemon } from "../../rig/daemon.js";
import { newCase, SCREEN } from "./case-scope.js";
import { eventsOf } from "./events.js";
import { casesIn, partsOf, toJavaScript } from "./kotlin.js";

const checkout = process.env.HANDSET_MAESTRO;
const suite = join(checkout ?? "", "maestro-test/src/test");
const cases = checkout ? casesIn(readFileSync(join(suite, "kotlin/maestro/test/IntegrationTest.kt"), "utf8")) : [];

/** The first that fits a case's code is why it is not played. */
const LEFT_OUT: [reason: string, sign: RegExp][] = [
  [
    "tests Maestro's Kotlin API (commands built in code, callbacks, pausing, cancelling)",
    /^(?![\s\S]*readCommands\()|MaestroCommand\(|FlowController|Cancellation|\.cancel\(|onCommandFailed/,
  ],
  ["is for a web browser", /matchesCssFilter/],
  ["changes its screen at each read, or throws from a tap", /mutatingText|throw /],
  ["moves its screen during one scrollUntilVisible", /scroll_until_visible[\s\S]*SwipeElementWithDirection/],
  ["asks a public server", /js_http/],
  [
    "needs a screen recording, a keychain or a browser, which a virtual device lacks",
    /Event\.(StartRecording|ClearKeychain|OpenBrowser)/,
  ],
];

const CODES = {
  AssertionFailure: /element_not_found|action_failed/,
  ElementNotFound: /element_not_found/,
  UnableToLaunchApp: /app_not_found/,
};

/** The one case whose checks are lambdas. */
function checkRandomText(events: string[][]) {
  const typed = events.map(([event]) => JSON.parse(event.replace(/^InputText\((.*)\)$/, "$1")));
  expect(typed.filter((text) => text.length < 5)).toEqual([]);
  expect(typed).toEqual(expect.arrayContaining([/^[1-9]\d{4}$/, /@/, / /].map((each) => expect.stringMatching(each))));
}

describe.skipIf(!checkout)("Maestro's integration suite", () => {
  const tally = new Map<string, number>();
  const count = (outcome: string) => tally.set(outcome, (tally.get(outcome) ?? 0) + 1);
  let daemon;
  let client;
  beforeAll(async () => {
    daemon = await startDaemon({ virtual: 2 });
    client = await connect({ socketPath: daemon.socketPath, env: daemon.env });
  });
  afterAll(async () => {
    await client.close();
    await daemon.stop();
    console.log([`Of ${cases.length} cases:`, ...Array.from(tally, ([outcome, n]) => `${n} ${outcome}`)].join("\n  "));
  });

  async function play(body: string, folder: string) {
    const { given, when, checks } = partsOf(body);
    const { state, scope } = newCase(folder);
    const context = createContext(scope);
    const evaluate = (kotlin: string) => runInContext(toJavaScript(kotlin), context);
    // Maestro's fake says that it is iOS, yet takes Back and marks what is clickable, as only its Android driver does.
    const platform = /platform_condition/.test(body) ? "ios" : "android";
    await client.withLease({ platform }, async (lease) => {
      const { deviceId } = lease;
      const received = () => client.request("virtual/received", { deviceId, clear: true });
      await client.request("virtual/reset", { deviceId });
      if (/heightPixels/.test(body)) state.scale = (await lease.tool("screenshot")).scale;
      evaluate(given);
      const [, failure] = /^assertThrows<MaestroException\.(\w+)>/.exec(when) ?? [];
      const stopped = Array.from(checks.matchAll(/(?:Stop|Kill)App\("([\w.]+)"/g), ([, appId]) => appId);
      const appIds = new Set([...state.installed, ...stopped, "conformance.screen"]);
      let shown: string;
      const show = async () => {
        const screens = { only: { capture: { ...SCREEN, rotation: 0, roots: state.roots() } } };
        if (shown === JSON.stringify(screens)) return;
        shown = JSON.stringify(screens);
        for (const appId of appIds) {
          const path = join(folder, `${appId}.json`);
          // A capture does not turn.
          writeFileSync(
            path,
            JSON.stringify({
              appId,
              links: { "https://example.com": [] },
              screens: /orientation/.test(body) ? { only: {} } : screens,
            }),
          );
          await lease.tool("installApp", { path });
        }
        await lease.tool("launchApp", { appId: "conformance.screen", coldBoot: true });
        await received();
      };
      await show();

      const permissions = {};
      const watched = Object.create(null, { tool: { value: client.tool.bind(client) } });
      watched.callTool = async (tool, args, options) => {
        const result = await client.callTool(tool, args, options);
        const record = await received();
        state.events.push(...eventsOf(tool, args, bodyOf(result), record, permissions));
        for (const { type, value, x, y } of record.inputs) {
          if (type === "tap") state.click(x, y);
          if (type === "text") state.typed += value;
          if (value === "backspace") state.typed = state.typed.slice(0, -1);
        }
        await show();
        return result;
      };
      const flow = await new FlowReader().read(join(suite, "resources", `${state.flow}.yaml`));
      const options = { variables: state.variables, lookup: { required: 0, optional: 0 }, outputFolder: folder };
      const { error, logs } = await runFlow(flow, watched, lease, { ...options, signal: lease.signal });
      if (failure) expect(error?.code).toMatch(CODES[failure]);
      else expect(error?.message).toBeUndefined();
      context.receivedLogs = logs;
      state.isDark = (await client.request("virtual/state", { deviceId })).appearance === "dark";
      if (/assertAllEvent/.test(checks)) checkRandomText(state.events);
      else evaluate(checks);
    });
  }

  for (const [at, { name, body }] of cases.entries()) {
    test(name, async ({ skip }) => {
      const [reason] = LEFT_OUT.find(([, sign]) => sign.test(body)) ?? [];
      if (reason) count(`left out, since each ${reason}`);
      skip(reason !== undefined, reason);
      const folder = join(daemon.folder, `case-${at}`);
      mkdirSync(folder);
      await play(body, folder).catch((error) => {
        count("differ");
        throw error;
      });
      count("agree");
    });
  }
});
