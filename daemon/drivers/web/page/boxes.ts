import type { Bounds, Point } from "../../../../protocol/models/screen.js";

/** From the coordinates of a document, which may be a frame's, to those of the visual viewport. */
export interface Space extends Point {
  scale: number;
}

export function boxIn({ x, y, scale }: Space, { left, top, right, bottom }: Bounds): Bounds {
  return { left: x + left * scale, top: y + top * scale, right: x + right * scale, bottom: y + bottom * scale };
}

/** The top document's. Zoomed in, Chrome measures from the layout viewport and iOS from the visual one. */
export function topSpace(viewport: VisualViewport): Space {
  const root = document.documentElement.getBoundingClientRect();
  const shift = (offset: number, measured: number) => (Math.abs(measured - offset) < Math.abs(measured) ? -offset : 0);
  return {
    x: shift(viewport.offsetLeft, viewport.pageLeft + root.left),
    y: shift(viewport.offsetTop, viewport.pageTop + root.top),
    scale: 1,
  };
}

export function styleOf(element: Element): CSSStyleDeclaration {
  return (element.ownerDocument.defaultView ?? window).getComputedStyle(element);
}

/** That of the document in a frame, which begins inside the frame's border and padding. */
export function frameSpace(frame: HTMLElement, outer: Space): Space {
  const { left, top, width } = frame.getBoundingClientRect();
  const { paddingLeft, paddingTop } = styleOf(frame);
  const scale = outer.scale * (frame.offsetWidth > 0 ? width / frame.offsetWidth : 1);
  return {
    x: outer.x + left * outer.scale + (frame.clientLeft + Number.parseFloat(paddingLeft)) * scale,
    y: outer.y + top * outer.scale + (frame.clientTop + Number.parseFloat(paddingTop)) * scale,
    scale,
  };
}
