// The on-device server's routes that find an element or act on one.
import { randomUUID } from "node:crypto";
import type { FakeDevice } from "./device.js";
import { type Node, rootsOf } from "./hierarchy.js";
import { tap } from "./touch.js";

type Test = (attributes: Node["attributes"]) => boolean;

export const refuse = (status: number, error: string, message: string) =>
  Object.assign(new Error(message), { status, error });

const allOf = (nodes: Node[]): Node[] => nodes.flatMap((node) => [node, ...allOf(node.children)]);
const isFocused: Test = ({ focused }) => focused === true;
const cannotEvaluate = (selector: string) => refuse(400, "invalid selector", `The double cannot evaluate ${selector}`);

/** Of XPath it knows `//*[@a="b" and …]`. */
function parseXpath(selector: string): Test {
  const tests = /^\/\/\*\[(.*)\]$/.exec(selector)?.[1].split(" and ");
  const pairs = tests?.map((test) => /^@([\w-]+)="((?:[^"]|"")*)"$/.exec(test));
  if (!pairs?.every(Boolean)) throw cannotEvaluate(selector);
  return (attributes) => pairs.every(([, name, value]) => String(attributes[name]) === value.replaceAll('""', '"'));
}

const ATTRIBUTES = { text: "text", description: "content-desc", resourceId: "resource-id", className: "class" };

function javaPattern(source: string) {
  const [, flags = "", rest] = /^(?:\(\?([is]+)\))?(.*)$/s.exec(source);
  const plain = rest.replace(/\\Q(.*?)\\E/gs, (_, text) => text.replace(/[^\w\s]/g, "\\$&"));
  return new RegExp(`^(?:${plain})$`, flags);
}

/** Of UiSelector it knows a chain of tests of one view's words and flags. */
function parseUiSelector(selector: string): Test {
  const call = /\.(\w+?)(Contains|Matches)?\((?:"((?:[^"\\]|\\.)*)"|(true|false))\)/gs;
  if (selector.replace(call, "") !== "new UiSelector()") throw cannotEvaluate(selector);
  const tests = Array.from(selector.matchAll(call), ([, name, how, quoted, flag]): Test => {
    if (flag) return (attributes) => String(attributes[name]) === flag;
    if (!ATTRIBUTES[name]) throw cannotEvaluate(selector);
    const wanted = quoted.replaceAll('\\"', '"');
    return (attributes) => {
      const value = String(attributes[ATTRIBUTES[name]] ?? "");
      if (how === "Matches") return javaPattern(wanted).test(value);
      return how === "Contains" ? value.toLowerCase().includes(wanted.toLowerCase()) : value === wanted;
    };
  });
  return (attributes) => tests.every((test) => test(attributes));
}

const STRATEGIES = { xpath: parseXpath, "-android uiautomator": parseUiSelector };

/** Accessibility's set-text action. It sends no keys, so a full box does not pass the rest to the next. */
function setText({ player, faults }: FakeDevice, { view }: Node, { text, replace }) {
  if (view.role !== "field" || !view.focused || faults.refusesSetText) {
    const message = `Cannot set the element to '${text}'. Did you interact with the correct element?`;
    throw refuse(400, "invalid element state", message);
  }
  if (replace && player.focusedText) player.clearText();
  if (text) player.type(text.slice(0, view.source?.spec.maxLength));
  if (text.endsWith("\\n")) player.pressKey("enter");
}

/** Each scene has views of its own, so this is what makes one the same as another. */
const identityOf = ({ view }: Node) => [view.className, view.id, view.source?.key ?? view.text, view.label].join("\0");

function rectOf({ attributes }: Node) {
  const [x, y, right, bottom] = String(attributes.bounds).match(/-?\d+/g).map(Number);
  return { x, y, width: right - x, height: bottom - y };
}

export function elementRoutes(device: FakeDevice, settings, untilIdle: () => Promise<void>) {
  const identities = new Map<string, string>();
  const nodes = () =>
    allOf(rootsOf(device, device.player.scene(), { allWindows: settings.enableMultiWindows === true }));

  /** The first that passes, front window first. */
  function find(test: Test) {
    const found = nodes().find(({ attributes }) => test(attributes));
    if (!found) throw refuse(404, "no such element", "An element could not be located on the page");
    return found;
  }

  async function referenceTo(test: Test) {
    await untilIdle();
    const id = randomUUID();
    identities.set(id, identityOf(find(test)));
    return { ELEMENT: id, "element-6066-11e4-a52e-4f735466cecf": id };
  }

  /** As it is now, wherever it has moved. */
  function elementOf(id: string) {
    if (!identities.has(id)) throw refuse(404, "no such element", `The element identified by '${id}' is not present`);
    const found = nodes().find((node) => identityOf(node) === identities.get(id));
    if (!found) throw refuse(404, "stale element reference", "The element does not exist in DOM anymore");
    return found;
  }

  return {
    "POST /keys": (body) => setText(device, find(isFocused), body),
    "GET /element/active": () => referenceTo(isFocused),
    "POST /element"({ strategy, selector }) {
      if (!STRATEGIES[strategy]) throw refuse(400, "invalid selector", `The double has no strategy '${strategy}'`);
      return referenceTo(STRATEGIES[strategy](selector));
    },
    "POST /element/:id/value": (body, id) => setText(device, elementOf(id), body),
    "GET /element/:id/text": (_body, id) => elementOf(id).attributes.text,
    "GET /element/:id/rect": (_body, id) => rectOf(elementOf(id)),
    async "POST /element/:id/click"(_body, id) {
      const { x, y, width, height } = rectOf(elementOf(id));
      await tap(device, { x: x + width / 2, y: y + height / 2 });
      await untilIdle();
    },
    "POST /appium/gestures/click": ({ offset }) => tap(device, offset),
  };
}
