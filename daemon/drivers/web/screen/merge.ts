import type { Bounds, Element, Screen } from "../../../../protocol/models/screen.js";
import { boxOf, hasSize, intersect, NOWHERE } from "../../../screen/geometry.js";
import type { PageContent } from "./content.js";
import { onScreen, type Placement } from "./placement.js";
import type { View } from "./views.js";

export interface ShownPage {
  view: View;
  content: PageContent;
  placement: Placement;
  /** Otherwise the placement is a guess, and nothing may be touched by it. */
  isEstablished: boolean;
}

function documentOf({ view, content, placement, isEstablished }: ShownPage, appId: string | undefined): Element {
  const frame = intersect(onScreen(boxOf(content), placement), view.bounds);
  const place = (box: Bounds) => (frame && hasSize(box) && intersect(onScreen(box, placement), frame)) || NOWHERE;
  const unplaced = isEstablished ? undefined : true;
  const toElement = (element: Element): Element => {
    const { exposed, coveredBy } = element.inPage ?? {};
    const inPage = { exposed: exposed && place(exposed), coveredBy, unplaced };
    return { ...element, appId, bounds: place(element.bounds), inPage, children: element.children.map(toElement) };
  };
  return {
    role: "web",
    className: "#document",
    bounds: frame ?? NOWHERE,
    appId,
    // It says that a field which is not marked as focused is not.
    focusable: true,
    scrollable: content.scrollable || undefined,
    children: content.elements.map(toElement),
  };
}

/** The screen with each page's elements in its view. The native tree is left as it is, since its reader keeps it. */
export function withPages(screen: Screen, pages: readonly ShownPage[]): Screen {
  const merge = (element: Element): Element => {
    const page = pages.find(({ view }) => view.element === element);
    if (!page) return { ...element, children: element.children.map(merge) };
    const { scrollable: _scrollable, ...facts } = element;
    return { ...facts, role: "web", children: [documentOf(page, element.appId)] };
  };
  const roots = screen.roots.map(merge);
  const siblings = roots.at(-1)?.children ?? [];
  for (const page of pages.filter(({ view }) => !view.element)) {
    const below = siblings.findIndex(({ bounds }) => bounds.top >= page.view.bounds.bottom);
    siblings.splice(below < 0 ? siblings.length : below, 0, documentOf(page, undefined));
  }
  return { ...screen, roots };
}
