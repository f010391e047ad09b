import type { Fields } from "../envelope.js";
import { type Form, selectorKeys } from "./form.js";
import { describesDevice, namesApp, namesDevice, namesElement, namesPlaceOnScreen, namesSession } from "./names.js";

/** What callers write for the `arguments` of tools/call. */
const ARGUMENTS_NAMES = ["args", "params", "parameters", "input"];

const without = (consequence: string) => `it is not taken here, and without it the call could ${consequence}.`;

/**
 * Why a key that `form` does not declare cannot be dropped, or undefined when it is harmless. `name` is its plain
 * name, `given` the object that it is in, and `group` that of the tool, if this is not a method.
 */
export function dangerOf(name: string, value: unknown, form: Form, given: Fields, group?: string): string | undefined {
  const has = (key: string) => form.fields?.has(key) === true;
  const isOnScreen = form.isSelector || group === "screen" || group === "input" || selectorKeys(form).length > 0;
  if (isOnScreen && namesPlaceOnScreen(name, given)) return without("act on something else");
  // A flag, such as keepSession, names nothing.
  if (typeof value === "boolean" || value === "") return undefined;
  if (group !== undefined && namesElement(name)) return without("act on something else");

  const isTarget = namesDevice(name) || namesSession(name) || name === "platform";
  if (has("arguments")) {
    const isArgument = isTarget || namesElement(name) || ARGUMENTS_NAMES.includes(name);
    return isArgument ? "a tool's arguments go under `arguments`." : undefined;
  }
  if (name === "device" && typeof value === "string" && has("deviceId")) {
    // It begins with AutoMobile's words.
    return `Device label '${value.slice(0, 64)}' is not allocated: a label counts only in a plan. An id goes in deviceId.`;
  }
  const choosesDevice =
    (has("deviceId") && (namesDevice(name) || (!given.deviceId && describesDevice(name)))) ||
    ((has("sessionUuid") || has("sessionId")) && namesSession(name)) ||
    (has("requests") && (isTarget || describesDevice(name))) ||
    (form.isSelector && isTarget);
  if (choosesDevice) return without("go to another device");
  return has("appId") && given.appId === undefined && namesApp(name) ? without("concern another app") : undefined;
}
