import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { pngSize } from "../../../host/images/convert.js";

export const SCREEN = { width: 540, height: 960 };

/** An event as text, so that the expected and the seen compare as they are. */
export const eventOf = (kind: string, ...values: unknown[]) => `${kind}(${JSON.stringify(values).slice(1, -1)})`;

function Bounds(left, top, right, bottom) {
  return { left, top, right, bottom, translate: (x, y) => Bounds(left + x, top + y, right + x, bottom + y) };
}
Bounds.ofSize = (width, height) => Bounds(0, 0, width, height);

function newElement() {
  const made = {
    ...{ id: undefined, text: undefined, bounds: undefined, color: undefined, onClick: undefined, children: [] },
    ...{ clickable: false, enabled: true, selected: false, checked: false, focused: false },
    element(build) {
      const child = newElement();
      build(child);
      made.children.push(child);
      return child;
    },
  };
  return made;
}

function treeOf({ id, text, bounds, clickable, enabled, selected, checked, focused, children }) {
  const { left, top, right, bottom } = bounds;
  const flags = { clickable, selected, checked, focused, disabled: !enabled };
  return {
    role: "group",
    className: "View",
    id,
    text,
    bounds: { left, top, right, bottom },
    ...flags,
    children: children.map(treeOf),
  };
}

function click(element, x, y) {
  if (element.children.some((child) => click(child, x, y))) return true;
  const { left, top, right, bottom } = element.bounds ?? {};
  const isHit = x >= left && x <= right && y >= top && y <= bottom;
  if (isHit) element.onClick?.(element);
  return isHit;
}

const names = new Proxy({}, { get: (_, name) => name });
const sorted = (map) => Object.entries(map).sort();

/** The values of each event in one order, with the defaults that a case may leave out. */
const EVENTS = {
  LaunchApp: (appId, args = {}) => [appId, sorted(args).map(([key, value]) => [key, String(value)])],
  SetPermissions: (appId, permissions) => [appId, sorted(permissions)],
  // A virtual device shows no chooser, so there is nothing to see of autoVerify.
  OpenLink: (link) => [link],
};
const BARE =
  /^(Scroll|BackPress|HideKeyboard|TakeScreenshot|ClearKeychain|EraseAllText|AddMedia|(Start|Stop)Recording)$/;

/** What a case says and what was seen of its run. `scope` is what its code runs in. */
export function newCase(folder: string) {
  const state = {
    root: newElement(),
    flow: "",
    variables: {},
    installed: [],
    /** Each is all the names that one thing which the device did may go by. */
    events: [] as string[][],
    typed: "",
    scale: 1,
    isDark: false,
    roots: () => state.root.children.map(treeOf),
    click: (x, y) => click(state.root, x, y),
  };
  const count = (event) => state.events.filter((each) => each.includes(event)).length;
  const seen = () => `in ${state.events.map(([first]) => first).join(" ")}`;
  const scope = {
    Bounds,
    ...{
      KeyCode: names,
      SwipeDirection: names,
      DeviceOrientation: names,
      Color: names,
      MaestroTimer: { Reason: names },
    },
    Point: (x, y) => [x, y],
    Event: new Proxy(
      {},
      {
        get: (_, kind: string) =>
          BARE.test(kind) ? eventOf(kind) : (...values) => eventOf(kind, ...(EVENTS[kind]?.(...values) ?? values)),
      },
    ),
    listOf: (...items) => items,
    emptyList: () => [],
    mapOf: (...items) => Object.fromEntries(items.flatMap((item, at) => (at % 2 === 0 ? [[item, items[at + 1]]] : []))),
    layOut: (build) => build(state.root),
    readCommands(flow, ...rest) {
      Object.assign(state, { flow, variables: rest.find((each) => typeof each === "object") });
    },
    File: (path) => ({
      path: join(folder, path),
      exists: () => existsSync(join(folder, path.replace("test-device", "virtual-1"))),
    }),
    ImageIO: { read: ({ path }) => pngSize(readFileSync(path)) },
    assert: (holds) => expect(holds).toBe(true),
    assertThat: (value) => ({
      containsExactly: (...items) => ({ inOrder: () => expect([...value]).toEqual(items) }),
      isEmpty: () => expect([...value]).toEqual([]),
      isTrue: () => expect(value).toBe(true),
    }),
    // It is asked only whether Maestro slept for an element to be uncovered.
    fakeTimer: { assertNoEvent() {} },
    driver: {
      addInstalledApp: (appId) => state.installed.push(appId),
      deviceInfo: () => ({
        widthGrid: SCREEN.width,
        heightGrid: SCREEN.height,
        heightPixels: SCREEN.height * state.scale,
      }),
      isDarkModeEnabled: () => state.isDark,
      assertNoInteraction: () => expect(state.events).toEqual([]),
      assertHasEvent: (event) => expect(count(event), `${event} ${seen()}`).toBeGreaterThan(0),
      assertNoEvent: (event) => expect(count(event), event).toBe(0),
      assertEventCount: (event, times) => expect(count(event), `${event} ${seen()}`).toBe(times),
      assertCurrentTextInput: (text) => expect(state.typed).toBe(text),
      assertEvents(events) {
        let next = 0;
        for (const each of state.events) if (each.includes(events[next])) next++;
        expect([...events.slice(next)], seen()).toEqual([]);
      },
    },
  };
  return { state, scope };
}
