// A shop, a flow through it, and how long its device takes. docs/performance.md names the source of each time.
import type { Latencies } from "../../rig/android/options.js";

export const APP_ID = "dev.handset.shop";

const SHELL_MS = 28;
/** What a published figure for a whole `adb shell` leaves for its command. */
const inShell = (ms: number) => ms - SHELL_MS;

export const latencies: Latencies = {
  shell: SHELL_MS,
  commands: {
    "uiautomator dump": inShell(1995) - 1000 - 193,
    dumpsys: inShell(71),
    "input text": inShell(72),
    // These take the time of `touchMs`, `picture` and `windowMs`.
    "input tap": 0,
    "input swipe": 0,
    screencap: 0,
    "am start": 0,
    "": inShell(46),
  },
  picture: inShell(153),
  serverStart: 2359,
  requests: {
    "POST /keys": 42,
    "POST /element/:id/value": 42,
    // These take the time of `touchMs`, `readMs` and `picture`.
    "POST /actions": 0,
    "POST /element/:id/click": 0,
    "POST /appium/gestures": 0,
    "GET /source": 0,
    "GET /screenshot": 0,
    "POST /element": 29,
    "GET /element/active": 29,
    "": 13,
  },
};

const motion = { readMs: 193, touchMs: 25, slideMs: 285, transitionMs: 400, windowMs: inShell(601) };

const button = (words: string, id: string, tap: unknown) => ({ button: words, id, tap });

export const app = {
  appId: APP_ID,
  name: "Shop",
  motion,
  screens: {
    welcome: { elements: [{ heading: "Welcome" }, button("Sign in", "sign-in", "account")] },
    account: {
      title: "Your account",
      elements: [
        { field: "Email", id: "email" },
        { field: "Password", id: "password", password: true, submit: { if: { password: "secret" }, reset: "home" } },
      ],
    },
    home: {
      title: "Home",
      elements: [{ text: "Hello {{email}}" }, { cell: "Catalogue", id: "catalogue", tap: "goods" }],
    },
    goods: {
      title: "Goods",
      elements: [
        { id: "rows", list: [{ cell: "Lamp {{index}}", id: "row-{{index}}", height: 44, repeat: 60, tap: "item" }] },
      ],
    },
    item: {
      title: "Details",
      elements: [
        { text: "Size: {{size}}" },
        button("Choose a size", "size", "sizes"),
        { checkbox: "Gift wrap", id: "gift" },
        button("Add to basket", "add", { set: { added: true } }),
        { ...button("View basket", "basket", "order"), if: { added: true } },
      ],
    },
    sizes: {
      sheet: true,
      elements: ["Small", "Large"].map((size) => button(size, size.toLowerCase(), { set: { size }, back: true })),
    },
    order: { title: "Your order", elements: [{ text: "Wrapped", if: { gift: true } }] },
  },
};

const inline = (...commands: object[]) => ({ runFlow: { when: { platform: "Android" }, commands } });
const waitFor = (visible: string) => ({ extendedWaitUntil: { visible, timeout: 10_000 } });

/** Thirty commands, each kind about as often as in 955 flows of public apps. */
export const commands: (object | string)[] = [
  { launchApp: { clearState: true } },
  waitFor("Welcome"),
  inline(
    { tapOn: "Sign in" },
    { assertVisible: "Your account" },
    { tapOn: { id: "email" } },
    { inputText: "ada@example.com" },
    { tapOn: { id: "password" } },
    { inputText: "secret" },
    { pressKey: "Enter" },
  ),
  waitFor("Hello ada@example.com"),
  { assertNotVisible: "Your account" },
  { tapOn: { id: "catalogue" } },
  { assertVisible: "Goods" },
  { scrollUntilVisible: { element: { text: "Lamp 24" } } },
  { tapOn: "Lamp 24" },
  "waitForAnimationToEnd",
  { assertVisible: "Details" },
  inline({ tapOn: { id: "size" } }, { tapOn: "Large" }, "waitForAnimationToEnd", { assertVisible: "Size: Large" }),
  inline({ tapOn: { id: "gift" } }, { tapOn: { id: "add" } }, { assertVisible: "View basket" }),
  { tapOn: { id: "basket" } },
  waitFor("Your order"),
  { assertVisible: "Wrapped" },
];

/** The ids that its taps must reach, in order. */
export const TAPS = ["sign-in", "email", "password", "catalogue", "row-24", "size", "large", "gift", "add", "basket"];

export interface Step {
  name: string;
  // biome-ignore lint/suspicious/noExplicitAny: as YAML gives it
  options?: any;
}

function stepsOf(command: object | string): Step[] {
  const [name, options] = typeof command === "string" ? [command] : Object.entries(command)[0];
  return [{ name, options }, ...(options?.commands ?? []).flatMap(stepsOf)];
}

/** In the order in which they begin. */
export const steps = commands.flatMap(stepsOf);
