// Where a native tree may have a web view.
import type { Bounds, Element, Screen } from "../../../../protocol/models/screen.js";
import { areaOf, boxOf, hasSize, heightOf, intersect } from "../../../screen/geometry.js";
import { descendants, matters } from "../../ios/screen/accessibility.js";

/** Shares of the screen that nothing is in. A sparse native screen leaves less than `likely`. */
const BLANK_SHARE = { likely: 2 / 3, possible: 1 / 6 };
/** The least share of the screen at which a view with nothing in it is likely to be a web view. */
const EMPTY_VIEW_SHARE = 1 / 4;

export interface View {
  /** Absent when all that is known is a band of the screen with nothing in it. */
  element?: Element;
  bounds: Bounds;
  /** `certain` when the platform calls it a web view. */
  likelihood: "certain" | "likely" | "possible";
}

/** Android nests a second web element in a web view, which has only the page's title. */
function hasContent(view: Element): boolean {
  for (const each of descendants(view)) if (each.role !== "web" && matters(each) && hasSize(each.bounds)) return true;
  return false;
}

/** The elements that the platform calls web views: those that it left `empty`, and whether it filled any itself. */
export function declaredViews(screen: Screen): { empty: View[]; hasFilled: boolean } {
  const found = { empty: [] as View[], hasFilled: false };
  const visit = (element: Element) => {
    if (element.role !== "web") for (const child of element.children) visit(child);
    else if (hasContent(element)) found.hasFilled = true;
    else if (intersect(element.bounds, boxOf(screen))) {
      found.empty.push({ element, bounds: element.bounds, likelihood: "certain" });
    }
  };
  for (const root of screen.roots) visit(root);
  return found;
}

/** Through idb a web view is an empty group, an empty scroll area, or no element at all. */
export function suspectedView(screen: Screen): View | undefined {
  const application = screen.roots.at(-1);
  if (!application) return undefined;
  const taken: Bounds[] = [];
  let emptiest: Element | undefined;
  for (const element of descendants(application)) {
    const { role, bounds, children } = element;
    if (!hasSize(bounds)) continue;
    if (role === "dialog") return undefined;
    const isFrame = role === "group" || role === "list";
    if (isFrame && children.length === 0 && areaOf(bounds) >= areaOf(boxOf(screen)) * EMPTY_VIEW_SHARE) {
      if (!emptiest || areaOf(bounds) > areaOf(emptiest.bounds)) emptiest = element;
    } else if (role === "key" || role === "keyboard") continue;
    else if (role === "bar" || (matters(element) && !(isFrame && children.length > 0))) taken.push(bounds);
  }

  let [band, from] = [{ ...boxOf(screen), bottom: 0 }, 0];
  const end = { top: screen.height, bottom: screen.height };
  for (const { top, bottom } of [...taken.sort((a, b) => a.top - b.top), end]) {
    const until = Math.min(top, screen.height);
    if (until - from > heightOf(band)) band = { ...band, top: from, bottom: until };
    from = Math.max(from, bottom);
  }
  const blank = emptiest && intersect(emptiest.bounds, band);
  if (emptiest && blank && areaOf(blank) * 2 >= areaOf(emptiest.bounds)) {
    return { element: emptiest, bounds: emptiest.bounds, likelihood: "likely" };
  }
  const share = heightOf(band) / screen.height;
  if (share < BLANK_SHARE.possible) return undefined;
  return { bounds: band, likelihood: share >= BLANK_SHARE.likely ? "likely" : "possible" };
}
