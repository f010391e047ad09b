// The flow with the fewest calls, by a script that the double tells when each animation ends. No real tool is told that.
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { openFloor } from "../floors.js";
import type { Rig, Runner } from "./runner.js";
import { APP_ID, latencies, steps } from "./scenario.js";

const SERVER = "io.appium.uiautomator2.server";
const POLL_MS = 10;
const ENTER = 66;
/** Maestro's swipe for `scrollUntilVisible`, on this screen. */
const SCROLL = { x: 540, from: 1200, to: 240, ms: 601 };

const move = (x: number, y: number, duration = 0) => ({ type: "pointerMove", duration, x, y });
const finger = (start: object, down: object) => ({
  actions: [{ type: "pointer", actions: [start, { type: "pointerDown" }, down, { type: "pointerUp" }] }],
});

function centerOf(xml: string, selector: string | { id?: string; text?: string }) {
  const { id, text } = typeof selector === "string" ? { id: undefined, text: selector } : selector;
  const line = xml.split("\n").find((each) => each.includes(id ? `:id/${id}"` : ` text="${text}"`));
  const [, left, top, right, bottom] = Array.from(/\[(\d+),(\d+)\]\[(\d+),(\d+)\]/.exec(line) ?? [], Number);
  return line && { x: (left + right) / 2, y: (top + bottom) / 2 };
}

export function floorRunner(rig: Rig): Runner {
  const device = { port: rig.port, serial: rig.deviceId };
  const shell = async (line: string) =>
    String(await (await openFloor({ kind: "adb", ...device, service: `exec:${line}` })).run());
  let sessionPath = "";
  /** The read since the last action, which serves every step up to the next. */
  let screen: string | undefined;

  async function ask(method: string, path: string, body?: object) {
    const call = await openFloor({ kind: "http", ...device, method, path: sessionPath + path, body });
    return JSON.parse(String(await call.run().finally(call.stop))).value;
  }

  async function startServer() {
    sessionPath = "";
    void shell(`am instrument -w ${SERVER}.test/androidx.test.runner.AndroidJUnitRunner`);
    await delay(latencies.serverStart);
    while (!(await rig.state(rig.deviceId)).serverListening) await delay(POLL_MS);
    sessionPath = `/session/${(await ask("POST", "/session", { capabilities: {} })).sessionId}`;
    await ask("POST", "/appium/settings", { settings: { waitForIdleTimeout: 0, enableMultiWindows: true } });
  }

  async function launch() {
    const dump = await shell(`pm clear ${APP_ID}; dumpsys package ${APP_ID}`);
    const grants = Array.from(dump.matchAll(/(\S+): granted=false/g), ([, name]) => `pm grant ${APP_ID} ${name}`);
    await shell([...grants, `am start -W -n ${APP_ID}/.MainActivity`].join("; "));
  }

  async function find(selector) {
    screen ??= await rig.untilStill(rig.deviceId).then(() => ask("GET", "/source"));
    return centerOf(screen, selector);
  }

  async function act(path: string, body: object) {
    screen = undefined;
    await ask("POST", path, body);
  }

  const perform = {
    launchApp: () => Promise.all([startServer(), launch()]),
    runFlow() {},
    waitForAnimationToEnd: () => rig.untilStill(rig.deviceId),
    assertVisible: async (selector) => assert(await find(selector)),
    assertNotVisible: async (selector) => assert(!(await find(selector))),
    extendedWaitUntil: ({ visible }) => perform.assertVisible(visible),
    inputText: (text) => act("/keys", { text }),
    pressKey: () => act("/appium/device/press_keycode", { keycode: ENTER, flags: 0 }),
    async tapOn(selector) {
      const { x, y } = await find(selector);
      await act("/actions", finger(move(x, y), { type: "pause", duration: 10 }));
    },
    async scrollUntilVisible({ element }) {
      const { x, from, to, ms } = SCROLL;
      if (!(await find(element))) await act("/actions", finger(move(x, from), move(x, to, ms)));
      await perform.assertVisible(element);
    },
  };

  let starts: number[];
  return {
    async run() {
      [starts, screen] = [[], undefined];
      for (const { name, options } of steps) {
        starts.push(Date.now());
        await perform[name](options);
      }
    },
    async starts() {
      await shell(`am force-stop ${SERVER}`);
      return starts;
    },
  };
}
