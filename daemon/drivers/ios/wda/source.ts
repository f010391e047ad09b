import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { Bounds } from "../../../../protocol/models/screen.js";

/** The deepest tree that XCTest gives. It cuts off the rest in silence. */
export const MAX_DEPTH = 62;
/** Deeper than this is no tree of XCTest's. */
const MAX_NESTING = 500;
const TYPE_PREFIX = "XCUIElementType";

/** An element of WebDriverAgent's page source. A text that is left out there is empty here. */
export interface SourceNode {
  /** Such as Button. */
  type: string;
  /** The identifier, or else the label. */
  name: string;
  label: string;
  value: string;
  placeholder: string;
  traits: string[];
  enabled: boolean;
  visible: boolean;
  /** Whether VoiceOver stops at it. Older runners do not say. */
  accessible?: boolean;
  bounds: Bounds;
  /** Of the application, from newer runners. */
  bundleId?: string;
  children: SourceNode[];
}

export const shortType = (type: string) => type.replace(TYPE_PREFIX, "");

export function boundsOfRect({ x, y, width, height }: Record<"x" | "y" | "width" | "height", number>): Bounds {
  return { left: x, top: y, right: x + width, bottom: y + height };
}

function nodeOf(tag: string, attributes: Record<string, string>): SourceNode {
  const { name = "", label = "", value = "", placeholderValue = "", traits, accessible, bundleId } = attributes;
  const number = (key: string) => (Number.isFinite(Number(attributes[key])) ? Number(attributes[key]) : 0);
  return {
    type: shortType(tag),
    name,
    label,
    value,
    placeholder: placeholderValue,
    traits: traits ? traits.split(", ") : [],
    enabled: attributes.enabled !== "false",
    visible: attributes.visible !== "false",
    accessible: accessible === undefined ? undefined : accessible === "true",
    bounds: boundsOfRect({ x: number("x"), y: number("y"), width: number("width"), height: number("height") }),
    bundleId,
    children: [],
  };
}

/** The application in the XML of `GET /source`, with or without Appium's wrapper around it. */
export async function parseSource(xml: string): Promise<SourceNode> {
  const { SaxesParser } = await import("saxes");
  const parser = new SaxesParser();
  const document = nodeOf("", {});
  const open = [document];
  parser.on("opentag", ({ name, attributes }) => {
    if (open.length > MAX_NESTING) throw new Error(`it is more than ${MAX_NESTING} levels deep`);
    const node = nodeOf(name, attributes);
    open.at(-1)?.children.push(node);
    open.push(node);
  });
  parser.on("closetag", () => open.pop());
  try {
    parser.write(xml.trimStart()).close();
    const [root] = document.children;
    const application = root?.type === "AppiumAUT" ? root.children[0] : root;
    if (application?.type !== "Application") throw new Error("it has no application");
    return application;
  } catch (error) {
    const message = `WebDriverAgent's page source cannot be read: ${messageOf(error).replace(/\.$/, "")}. Try again.`;
    throw new HandsetError("screen_unreadable", message);
  }
}

/** A node and all below it, in document order. */
export function nodesIn(node: SourceNode, found: SourceNode[] = []): SourceNode[] {
  found.push(node);
  for (const child of node.children) nodesIn(child, found);
  return found;
}

export function depthOf({ children }: SourceNode): number {
  return 1 + children.reduce((deepest, child) => Math.max(deepest, depthOf(child)), 0);
}
