// What a key means to an object that does not declare it. All names here are plain names.
import { editDistance } from "../spelling.js";
import type { Form } from "./form.js";

const words = (text: string) => text.split(" ");

const SESSION = words("sessionuuid sessionid session");

/** The other names of an argument, whose meaning is plain. */
export const SYNONYMS: Record<string, string[]> = {
  sessionUuid: SESSION,
  sessionId: SESSION,
  deviceId: words("udid serial deviceudid deviceserial"),
  platform: words("os platformname"),
  osVersion: words("platformversion iosversion"),
  appId: words("bundleid bundleidentifier packagename package applicationid"),
  elementId: words("id resourceid testtag testid accessibilityid accessibilityidentifier"),
};

/** The declared key that a name is another spelling or a synonym of. */
export function keyMeantBy(name: string, { fields, spellings }: Form): string | undefined {
  return spellings.get(name) ?? Object.keys(SYNONYMS).find((key) => fields?.has(key) && SYNONYMS[key]?.includes(name));
}

/** Whether a name is one of these with a letter or two astray. */
function isSlipFor(name: string, rightNames: readonly string[]): boolean {
  return rightNames.some((right) => {
    const allowed = right.length < 8 ? 1 : 2;
    return Math.abs(right.length - name.length) <= allowed && editDistance(name, right) <= allowed;
  });
}

const SESSION_WORD = /(session|lease)(id|uuid|name)?$/;

export function namesSession(name: string): boolean {
  return SESSION_WORD.test(name) || isSlipFor(name, SESSION);
}

const DEVICE_WORD = /(device|simulator|emulator|avd)(ids?|uuid|label)?$|udid$|serial(number|no)?$/;
const DEVICE_NAMES = words("deviceid device udid serial");

export function namesDevice(name: string): boolean {
  return DEVICE_WORD.test(name) || isSlipFor(name, DEVICE_NAMES);
}

const DEVICE_FACT =
  /^((device|simulator|emulator|avd)?(name|model)|(device|simulator)type|(os|ios|android|platform)version|apilevel)$/;

/** Whether it would choose among devices, where no id does. */
export function describesDevice(name: string): boolean {
  return DEVICE_FACT.test(name) || (name !== "platform" && isSlipFor(name, ["platform", "osversion"]));
}

/** Whether it would choose the app, where `appId` does not. */
export function namesApp(name: string): boolean {
  return name === "app" || name === "appname" || isSlipFor(name, words("appid bundleid packagename"));
}

const ELEMENT_WORD =
  /(element|container|selector|locator|field)(id|ref|text|name|label|index)?$|^(target|parent|source)?ref$|^xpath$/;
const ELEMENT_NAMES = words("elementid resourceid container selector lookfor");

/** Whether it names an element, wherever it stands. */
export function namesElement(name: string): boolean {
  return ELEMENT_WORD.test(name) || isSlipFor(name, ELEMENT_NAMES);
}

/** These name an element or a place only where the screen is concerned. */
const SCREEN_WORDS = new Set([
  ...(SYNONYMS.elementId ?? []),
  ...words("text index nth instance name identifier label accessibilitylabel contentdescription contentdesc"),
  ...words("hint placeholder role classname target source into within inside parent childof"),
  ...words("above below leftof rightof near x y point coordinates bounds"),
]);
const SCREEN_NAMES = words("ref text index field exact");

/** `given` has the keys that were sent: beside `text`, a `test` is no slip for it. */
export function namesPlaceOnScreen(name: string, given: object): boolean {
  const absent = SCREEN_NAMES.filter((key) => !(key in given) && key !== name);
  return SCREEN_WORDS.has(name) || /^exact./.test(name) || isSlipFor(name, absent);
}
