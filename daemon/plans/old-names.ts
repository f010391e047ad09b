import type { KeyPath } from "../../host/user-files/index.js";
import { isRecord } from "../../protocol/envelope.js";
import { type Arguments, take } from "./arguments.js";

export const OLD_TOOLS = new Map<string, { tool: string; implies?: object }>([
  ["tapOnText", { tool: "tapOn" }],
  ["swipeOnScreen", { tool: "swipeOn", implies: { autoTarget: false } }],
  ["scroll", { tool: "swipeOn", implies: { gestureType: "scrollTowardsDirection" } }],
  ["stopApp", { tool: "terminateApp" }],
]);

/** Each old argument's name today, or null for one that no longer means anything. */
export const OLD_ARGUMENTS = new Map<string, Record<string, string | null>>([
  ["tapOn", { id: "elementId" }],
  ["inputText", { value: "text" }],
  ["openLink", { link: "url" }],
  ["swipeOn", { scrollMode: null }],
  ["observe", { withViewHierarchy: null }],
]);

export const OLD_CONTAINERS = { containerElementId: "elementId", containerText: "text" };
/** The durations of a swipe that stand for its speeds. */
export const SWIPE_MS = { slow: 800, fast: 250 };

function modernizeSwipe(args: Arguments): void {
  for (const [old, key] of Object.entries(OLD_CONTAINERS)) {
    const written = take(args, old);
    if (written && !isRecord(args.get("container")?.value)) {
      args.set("container", { ...written, value: { [key]: written.value } });
    }
  }
  const duration = take(args, "duration");
  if (typeof duration?.value !== "number" || args.has("speed")) return;
  args.set("speed", {
    ...duration,
    value: duration.value >= SWIPE_MS.slow ? "slow" : duration.value <= SWIPE_MS.fast ? "fast" : "normal",
  });
}

/** Brings a step written for any version of AutoMobile to today's arguments, and gives its tool's name today. */
export function modernize(name: string, args: Arguments, path: KeyPath): string {
  const { tool = name, implies = {} } = OLD_TOOLS.get(name) ?? {};
  // Where tapOn would refuse a tie, AutoMobile takes the first, and its plans rely on that.
  const defaults = tool === "tapOn" ? { selectionStrategy: "first" } : implies;
  for (const [key, value] of Object.entries(defaults)) if (!args.has(key)) args.set(key, { value, path });
  for (const [old, key] of Object.entries(OLD_ARGUMENTS.get(tool) ?? {})) {
    const written = take(args, old);
    if (written && key && !args.has(key)) args.set(key, written);
  }
  if (tool === "swipeOn") modernizeSwipe(args);
  return tool;
}
