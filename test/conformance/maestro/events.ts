import { eventOf, SCREEN } from "./case-scope.js";

const ORIENTATIONS = ["PORTRAIT", "LANDSCAPE_LEFT", "UPSIDE_DOWN", "LANDSCAPE_RIGHT"];
const VALUES = { grant: "allow", revoke: "deny", reset: "unset" };

function keyCodeOf(key: string): string {
  const remote = key.replace(/^(arrow|dpad|media)_|^(?=system_|button_|menu)/, "remote_");
  return remote.toUpperCase();
}

function ofSwipe({ x, y, toX, toY }, { duration, element }): string[] {
  const direction = toX === x ? (toY < y ? "UP" : "DOWN") : toX < x ? "LEFT" : "RIGHT";
  const isScroll = direction === "UP" && x === SCREEN.width / 2 && y === SCREEN.height / 2;
  return [
    eventOf("Swipe", [x, y], [toX, toY], duration),
    element
      ? eventOf("SwipeElementWithDirection", [x, y], direction, duration)
      : eventOf("SwipeWithDirection", direction, duration),
    ...(isScroll ? [eventOf("Scroll")] : []),
  ];
}

/** Maestro's events for an input that the virtual device received during a call. */
function ofInput(input, args): string[][] {
  const { type, value, x, y } = input;
  const tap = [eventOf("Tap", [x, y])];
  if (type === "tap" || type === "doubleTap") return type === "tap" ? [tap] : [tap, tap];
  if (type === "longPress") return [[eventOf("LongPress", [x, y])]];
  if (type === "swipe") return [ofSwipe(input, args)];
  if (type === "text") return [[eventOf("InputText", value)]];
  if (type === "terminate" || type === "kill") return [[eventOf(type === "kill" ? "KillApp" : "StopApp", value)]];
  if (type === "link") return [[eventOf("OpenLink", value)]];
  if (type === "key" || type === "button") {
    const asBack = value === "back" ? [eventOf("BackPress"), eventOf("HideKeyboard")] : [];
    return [[eventOf("PressKey", keyCodeOf(args.key ?? value)), ...asBack]];
  }
  if (type !== "launch") return [];
  const extras = (args.args ?? []).flatMap((flag, at, all) =>
    at % 3 === 0 ? [[all[at + 1], flag === "--ed" ? String(Number(all[at + 2])) : all[at + 2]]] : [],
  );
  return [...(args.coldBoot ? [[eventOf("StopApp", value)]] : []), [eventOf("LaunchApp", value, extras.sort())]];
}

/** Maestro's events for a call that passed, where the device keeps no record of an input. */
function ofCall(tool: string, args, answer, permissions: Record<string, string>): string[][] {
  if (tool === "setPermission") {
    permissions[args.permissions[0]] = VALUES[args.action];
    return [[eventOf("SetPermissions", args.appId, Object.entries(permissions).sort())]];
  }
  if (tool === "setLocation" || (tool === "getLocation" && answer.state !== "moving")) {
    const rounded = (degrees) => Number(degrees.toFixed(7));
    return [[eventOf("SetLocation", rounded(answer.latitude), rounded(answer.longitude))]];
  }
  if (tool === "rotate") return [[eventOf("SetOrientation", ORIENTATIONS[answer.value])]];
  if (tool === "addMedia") return args.paths.map(() => [eventOf("AddMedia")]);
  if (tool === "clearAppData") return [[eventOf("ClearState", args.appId)]];
  return [];
}

/** `permissions` gathers what the case has set so far, which Maestro sets in one event. */
export function eventsOf(tool: string, args, answer, { inputs, operations }, permissions): string[][] {
  return [
    ...inputs.flatMap((input) => ofInput(input, args)),
    ...Array.from({ length: operations.screenshot ?? 0 }, () => [eventOf("TakeScreenshot")]),
    ...(answer?.success ? ofCall(tool, args, answer, permissions) : []),
  ];
}
