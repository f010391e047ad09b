import type { Element } from "../../protocol/models/screen.js";

/** The elements and all that is inside them, in document order. */
export function descend(elements: readonly Element[]): Element[] {
  const all: Element[] = [];
  const add = (element: Element) => {
    all.push(element);
    if (element.children.length > 0) element.children.forEach(add);
  };
  elements.forEach(add);
  return all;
}
