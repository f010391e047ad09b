import type { Bounds, Element, Point } from "../../../../protocol/models/screen.js";
import { descendants, matters } from "./accessibility.js";
import { exactCenterOf, holdsOrTouches, roughlyEncloses, roughlySame } from "./geometry.js";
import type { Probe } from "./hidden-elements.js";

const MAX_PAGES = 4;

const leavesOf = (page: Element) => descendants(page).filter((each) => matters(each) && !each.children.length);

/** Siblings that each fill the screen, as where an app keeps the pages that it has covered in its tree. */
function stackIn(parent: Element, screen: Element): { parent: Element; pages: Element[] } {
  const pages = parent.children.filter(
    ({ bounds, children }) => children.length && roughlyEncloses(bounds, screen.bounds),
  );
  const [only] = pages;
  return only && pages.length === 1 ? stackIn(only, screen) : { parent, pages };
}

/**
 * The tree does not say which page is in front, so one element of each is asked for. Where only one page answers, it
 * covers the rest, which are taken out of the application and returned. Where several do, they show through each other.
 */
export async function takeCoveredPages(
  application: Element,
  keyboard: Bounds | undefined,
  probe: Probe,
): Promise<Element[]> {
  const { parent, pages } = stackIn(application, application);
  if (pages.length > MAX_PAGES) return [];
  const isOpen = (point: Point) =>
    holdsOrTouches(application.bounds, point) && !(keyboard && holdsOrTouches(keyboard, point));
  const answering: Element[] = [];
  for (const page of pages) {
    const others = pages.filter((other) => other !== page).flatMap(leavesOf);
    // Pages that look alike have elements, such as a back button, that would answer for each other.
    const leaves = leavesOf(page).filter(({ bounds }) => isOpen(exactCenterOf(bounds)));
    const alone = leaves.filter(
      ({ bounds }) => !others.some((other) => holdsOrTouches(other.bounds, exactCenterOf(bounds))),
    );
    const candidates = alone.length > 0 ? alone : leaves.filter((leaf) => !others.some((other) => isSame(other, leaf)));
    const leaf = candidates[Math.floor(candidates.length / 2)];
    if (!leaf) return [];
    const found = await probe(exactCenterOf(leaf.bounds));
    if (found && isSame(found, leaf)) answering.push(page);
    // Something that is no page, such as a bar, is in the way.
    else if (found && ![...pages, ...others].some((each) => isSame(found, each))) return [];
  }
  if (answering.length !== 1) return [];
  const covered = pages.filter((page) => !answering.includes(page));
  parent.children = parent.children.filter((child) => !covered.includes(child));
  return covered;
}

function isSame(a: Element, b: Element): boolean {
  return roughlySame(a.bounds, b.bounds) && a.label === b.label && a.text === b.text;
}
