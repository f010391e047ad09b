// The largest request of each kind that the limits allow.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { LIMITS } from "../../../protocol/index.js";

export interface Load {
  name: string;
  method: string;
  params: object;
  /** What the start of its answer must match. */
  expected: RegExp;
  idempotencyKey?: string;
}

const PASSED = /success\\":true/;
const REFUSED = /"code":"(invalid_params|too_large)"/;
const BIG_SCREEN = 2000;

const APP_ID = "com.example.stalls";
export const app = {
  appId: APP_ID,
  links: { "stalls://big": "big", "stalls://form": "form" },
  screens: {
    form: {
      elements: [
        { field: "Notes", id: "notes", multiline: true },
        { field: "PIN", id: "pin", password: true },
        { button: "Save" },
      ],
    },
    big: {
      capture: {
        width: 1080,
        height: 2400,
        rotation: 0,
        density: 2,
        appId: APP_ID,
        roots: [
          box("group", 0, 0, 1080, 2400, {
            children: times(BIG_SCREEN, (at) =>
              box("button", (at % 20) * 54, 100 + Math.floor(at / 20) * 22, 54, 22, {
                text: `Seat ${at}`,
                clickable: true,
              }),
            ),
          }),
        ],
      },
    },
  },
};

function times<T>(length: number, make: (at: number) => T): T[] {
  return Array.from({ length }, (_, at) => make(at));
}

function box(role: string, left: number, top: number, width: number, height: number, more: object) {
  return {
    role,
    className: "View",
    bounds: { left, top, right: left + width, bottom: top + height },
    children: [],
    ...more,
  };
}

const place = (at: number) => [51.5 + Math.sin(at) / 1000, at / 100_000];
const planOf = (steps: string[]) => `name: large\nsteps:\n${steps.map((step) => `  - ${step}\n`).join("")}`;

export function loads(folder: string): Load[] {
  const tool = (name: string, tool: string, args: object, expected = PASSED, more = {}): Load => ({
    name,
    method: "tools/call",
    params: { name: tool, arguments: { sessionUuid: "stalls", ...args } },
    expected,
    ...more,
  });
  const plan = (name: string, steps: string[], args = {}, expected = PASSED) =>
    tool(name, "executePlan", { planContent: planOf(steps), keepSession: true, trace: false, ...args }, expected);
  const line = (name: string, filler: unknown, expected = /"ok":true/): Load => ({
    name,
    method: "ide/ping",
    params: { filler },
    expected,
  });

  const room = LIMITS.lineBytes - 200;
  const waypoints = times(100_000, place).map(([latitude, longitude]) => ({ latitude, longitude }));
  const gpx = join(folder, "route.gpx");
  const points = times(450_000, place).map(
    ([lat, lon]) => `<trkpt lat="${lat.toFixed(6)}" lon="${lon.toFixed(6)}"><ele>12.5</ele></trkpt>\r\n`,
  );
  writeFileSync(gpx, `<gpx><trk><trkseg>${points.join("")}</trkseg></trk></gpx>`);
  const check = "{ tool: tapOn, text: Save, expectations: [{ type: elementVisible, text: Notes, timeout: 0 }] }";
  const link = `{ tool: openLink, url: "stalls://form", label: ${"x".repeat(150)} }`;
  const field = { elementId: "notes" };

  return [
    tool("A first call", "launchApp", { appId: APP_ID }),
    tool("A screenshot", "screenshot", {}),
    plan(
      "A plan of 2,000 steps",
      times(2000, () => "{ tool: snapshot }"),
    ),
    plan(
      "A plan of 5,000 steps and 1 MB",
      times(5000, () => link),
    ),
    tool("Its export", "exportPlan", {}),
    tool("Its history", "getHistory", { limit: 5000 }),
    plan(
      "Validating 5,000 steps with expectations",
      times(5000, () => check),
      { dryRun: true },
    ),
    plan(
      "A plan of 5,000 wrong steps",
      times(5000, () => "{ tool: tapOn, txet: Save }"),
      {},
      /plan_failed/,
    ),
    plan(
      "A plan of 45,000 steps",
      times(45_000, () => "tool: snapshot"),
      {},
      /plan_failed/,
    ),
    tool("A critical section of 5,000 steps", "criticalSection", {
      lock: "a",
      deviceCount: 1,
      steps: times(5000, () => ({ tool: "getLocation" })),
    }),
    plan(
      "A traced plan that types a password",
      times(20, (at) => `{ tool: inputText, elementId: pin, text: "pin-${at}" }`),
      { trace: true },
    ),
    tool("Its trace", "getHistory", { limit: 5000, captures: true, cursor: null }),
    tool("A route of 100,000 points", "followRoute", { waypoints }),
    tool("The same, with an idempotencyKey", "followRoute", { waypoints }, PASSED, { idempotencyKey: "route" }),
    tool(
      "A route of 100,000 wrong points",
      "followRoute",
      { waypoints: times(100_000, place).map(([lat, lon]) => ({ lat, lon })) },
      REFUSED,
    ),
    tool("A GPX file of 30 MB", "followRoute", { path: gpx }),
    tool("Ending the route", "clearLocation", {}),
    line("A line of 8 MiB: one text", "é\n".repeat(room / 4)),
    line(
      "A line of 8 MiB: empty objects",
      times(room / 3, () => ({})),
    ),
    line("A line of 8 MiB: keys", Object.fromEntries(times(room / 14, (at) => [`k${at}`, 0])), REFUSED),
    line(
      "A line over 8 MiB",
      times(room, () => 0),
      REFUSED,
    ),
    tool("Typing 100,000 characters", "inputText", { field, text: "lorem ipsum ".repeat(10_000).slice(0, 100_000) }),
    tool("Reading them", "observe", {}),
    tool(`Opening a screen of ${BIG_SCREEN} buttons`, "openLink", { url: "stalls://big" }),
    tool("Its snapshot", "snapshot", {}),
    tool("Its whole tree", "observe", {}),
    tool("A tap on it", "tapOn", { text: "Seat 1234", report: "diff" }),
    tool("A miss on it", "tapOn", { text: "Nowhere", searchUntil: { duration: 200 } }, /element_not_found/),
  ];
}
