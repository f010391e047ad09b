import type { Capability } from "../../protocol/models/capabilities.js";
import type { Context } from "../runtime/context.js";
import type { Operations } from "./operations.js";

/** The operations that can set the screen moving. Each takes its context last, and returns a promise. */
const MOVING = [
  "tap",
  "swipe",
  "drag",
  "pinch",
  "typeText",
  "clearText",
  "selectAll",
  "pressButton",
  "pressKey",
  "imeAction",
  "rotate",
  "shake",
  "writeClipboard",
  "launchApp",
  "launchConsole",
  "terminateApp",
  "installApp",
  "uninstallApp",
  "clearAppData",
  "openLink",
  "evaluateInWebPage",
  "editPreferences",
  "setPermission",
  "pushNotification",
  "setAppearance",
  "setTextSize",
  "setStatusBar",
  "killInBackground",
  "setLocale",
  "enrollBiometric",
  "presentBiometric",
  "setRadios",
  "setAirplaneMode",
] as const satisfies readonly Capability[];

export interface Move {
  operation: (typeof MOVING)[number];
  /** When the device answered, on the monotonic clock. */
  endedAt: number;
}

const lastMoves = new WeakMap<Operations, Move>();

/** The latest operation that may have set a device's screen moving, whoever asked for it. */
export function lastMoveOf(device: Operations): Move | undefined {
  return lastMoves.get(device);
}

/** Makes a device's operations keep `lastMoveOf` up to date. One that fails may have moved the screen too. */
export function recordMoves(device: Operations): Operations {
  const recorded = MOVING.map((operation) => {
    const perform = device[operation] as (...args: unknown[]) => Promise<unknown>;
    const record = async (...args: unknown[]) => {
      try {
        return await perform(...args);
      } finally {
        lastMoves.set(device, { operation, endedAt: (args.at(-1) as Context).clock.monotonic() });
      }
    };
    return [operation, record];
  });
  return Object.assign(device, Object.fromEntries(recorded));
}
