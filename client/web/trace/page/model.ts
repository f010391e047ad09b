import type { LogEntry } from "../../../../protocol/models/diagnostics.js";
import type { Element, Point, Screen } from "../../../../protocol/models/screen.js";
import type { Capture, RecordedCall, Trace } from "../../../../protocol/plan-history.js";
import { decisiveFailure, hasFailed, type Step, stepsOf } from "./outcomes.js";

export const MOMENTS = ["before", "action", "after"] as const;
export type Moment = (typeof MOMENTS)[number];

const FLOW_CHECKS = ["flowFind", "flowSettle", "screenshot"];

export type Crash = NonNullable<Capture["crashes"]>[number];

/** A trace, arranged for showing. */
export interface Model extends Trace {
  steps: Step[];
  /** The call that failed its plan. */
  failure?: RecordedCall;
  start: number;
  end: number;
  logs: LogEntry[];
  crashes: Crash[];
}

/** A verdict that no call gave has no capture, and is shown on the screen that its device was left with. */
function withScreens(calls: readonly RecordedCall[]): RecordedCall[] {
  const latest = new Map<string, string | undefined>();
  return calls.map((call) => {
    if (call.step && call.durationMs === 0 && !call.action) return { ...call, action: latest.get(call.deviceId) };
    latest.set(call.deviceId, call.after);
    return call;
  });
}

/** Most of a flow's calls have no capture of their end. The next capture shows it, unless an action came first. */
function withEnds(calls: readonly RecordedCall[]): RecordedCall[] {
  let next: string | undefined;
  const filled = calls.toReversed().map((call) => {
    if (!call.step?.command || call.durationMs === 0) return call;
    const after = call.after ?? next;
    next = call.action ?? (FLOW_CHECKS.includes(call.tool) ? after : undefined);
    return { ...call, action: next ?? call.before, after };
  });
  return filled.reverse();
}

function webLogsOf(capture: Capture | undefined): LogEntry[] {
  const { messages = [], requests = [] } = capture?.web ?? {};
  return [
    ...messages.map(({ time, level, text, url, line }) => {
      const source = url ? ` (${url}${line ? `:${line}` : ""})` : "";
      return { time, level, tag: "web console", message: `${text}${source}` };
    }),
    ...requests.map(({ time, method, url, status, error }) => {
      const message = [status, error, method, url].filter(Boolean).join(" ");
      return { time, level: "error" as const, tag: "web request", message };
    }),
  ];
}

export function modelOf(trace: Trace): Model {
  const calls = withScreens(withEnds(trace.calls.toSorted((a, b) => a.startedAt - b.startedAt || a.number - b.number)));
  const start = calls[0]?.startedAt ?? trace.history.startedAt;
  const end = Math.max(start + 1, ...calls.map(({ startedAt, durationMs }) => startedAt + durationMs));
  // Each failure has the logs that led up to it, so those of two failures overlap.
  const logs = new Map<string, LogEntry>();
  const crashes = new Map<string, Crash>();
  for (const { evidence = "", deviceId } of calls) {
    const capture = trace.captures[evidence];
    const repeats = new Map<string, number>();
    for (const entry of [...(capture?.logs ?? []), ...webLogsOf(capture)]) {
      const key = JSON.stringify([deviceId, entry]);
      repeats.set(key, (repeats.get(key) ?? 0) + 1);
      logs.set(`${repeats.get(key)}${key}`, entry);
    }
    for (const crash of capture?.crashes ?? []) crashes.set(`${deviceId} ${crash.name}`, crash);
  }
  const inOrder = [...logs.values()].sort((a, b) => a.time - b.time);
  const failure = decisiveFailure({ ...trace, calls });
  return { ...trace, calls, steps: stepsOf(calls), failure, start, end, logs: inOrder, crashes: [...crashes.values()] };
}

/** Where to look first: at the failure that ended it, or else at the start. */
export function firstToShow({ calls, failure }: Model): RecordedCall | undefined {
  return failure ?? calls.findLast(hasFailed) ?? calls[0];
}

export function captureOf({ captures }: Model, call: RecordedCall, moment: Moment): Capture | undefined {
  return captures[call[moment] ?? ""];
}

const addresses = new WeakMap<object, string>();

export function pictureAddress(capture: Capture | undefined): string | undefined {
  const picture = capture?.picture;
  if (picture && !addresses.has(picture)) addresses.set(picture, `data:image/jpeg;base64,${picture.jpeg}`);
  return picture && addresses.get(picture);
}

export interface Row {
  element: Element;
  depth: number;
  parent?: Row;
}

/** Every element, parents first. */
export function rowsOf(screen: Screen | undefined): Row[] {
  const visit = (element: Element, parent?: Row): Row[] => {
    const row = { element, parent, depth: parent ? parent.depth + 1 : 0 };
    return [row, ...element.children.flatMap((child) => visit(child, row))];
  };
  return screen?.roots.flatMap((root) => visit(root)) ?? [];
}

/** The smallest element at a point. Of equals, the one in front. */
export function elementAt(rows: readonly Row[], { x, y }: Point): Element | undefined {
  const area = ({ bounds: b }: Element) => (b.right - b.left) * (b.bottom - b.top);
  return rows
    .map(({ element }) => element)
    .filter(({ bounds: b }) => x >= b.left && x < b.right && y >= b.top && y < b.bottom)
    .reduce<Element | undefined>((best, element) => (best && area(best) < area(element) ? best : element), undefined);
}

export function findTarget(rows: readonly Row[], { target }: RecordedCall): Element | undefined {
  const place = JSON.stringify(target?.bounds);
  return rows.findLast(({ element }) => element.role === target?.role && JSON.stringify(element.bounds) === place)
    ?.element;
}
