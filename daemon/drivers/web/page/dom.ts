// A frame's elements are instances of that frame's classes, so an element is known by its tag.

export function is<Tag extends keyof HTMLElementTagNameMap>(
  element: Element,
  tag: Tag,
): element is HTMLElementTagNameMap[Tag] {
  return element.localName === tag;
}

export type FrameElement = HTMLIFrameElement | HTMLObjectElement;

/** An `iframe`, a frameset's `frame`, or an `object` that shows a document. */
export function isFrame(element: Element): element is FrameElement {
  return /^(i?frame|object)$/.test(element.localName) && Boolean((element as FrameElement).contentWindow);
}

export const isElement = (node: Node): node is Element => node.nodeType === Node.ELEMENT_NODE;

/** As they are drawn: a shadow tree in place of its host's children, and a slot's content in the slot. */
export function childrenOf(element: Element): Iterable<Node> {
  if (element.shadowRoot) return element.shadowRoot.childNodes;
  const assigned = is(element, "slot") ? element.assignedNodes() : [];
  if (assigned.length > 0) return assigned;
  const isFolded = is(element, "details") && !element.open;
  return isFolded ? [...element.children].filter((child) => is(child, "summary")) : element.childNodes;
}

function parentOf(element: Element): Element | null | undefined {
  const root = element.getRootNode();
  const host = "host" in root ? (root as ShadowRoot).host : element.ownerDocument.defaultView?.frameElement;
  return element.assignedSlot ?? element.parentElement ?? host;
}

/** The element and all that it is drawn in, through shadow trees and frames, nearest first. */
export function pathOf(element: Element): Element[] {
  const path: Element[] = [];
  for (let each: Element | null | undefined = element; each; each = parentOf(each)) path.push(each);
  return path;
}

const MAX_TEXT = 4000;

export function tidy(text: string | null | undefined): string | undefined {
  return text?.replace(/\s+/g, " ").trim().slice(0, MAX_TEXT) || undefined;
}

export function shownText(element: Element): string {
  // biome-ignore lint/performance/useDomNodeTextContent: textContent has hidden text too, and no line breaks
  return (element as HTMLElement).innerText ?? "";
}
