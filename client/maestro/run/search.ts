import { type FlowSelector, RELATIONS } from "../../../protocol/models/flow-selector.js";
import type { Search, Spot } from "../../../protocol/tools/flows.js";
import { elementKeys, POINT, type Selector } from "../read/selectors.js";
import { commandFailed, type FlowRun, numberOf } from "./context.js";

const ELEMENT_KEYS = [...Object.keys(elementKeys.shape), ...RELATIONS, "containsDescendants"];

/** False for a selector that has only a point and the like. */
export const namesElement = (selector: Selector) => Object.keys(selector).some((key) => ELEMENT_KEYS.includes(key));

function elementOf(selector: Selector): FlowSelector {
  const { text, id, width, height, tolerance, traits, enabled, checked, selected, focused, index } = selector;
  const element: FlowSelector = { text, id, width, height, tolerance, traits, enabled, checked, selected, focused };
  if (index !== undefined) element.index = Math.trunc(numberOf(index, "index"));
  for (const key of RELATIONS) element[key] = selector[key] && elementOf(selector[key]);
  return { ...element, containsDescendants: selector.containsDescendants?.map(elementOf) };
}

/** Maestro marks nothing as clickable on iOS, so there the first match in the tree wins. */
export function searchFor({ session }: FlowRun, selector: Selector, timeout: number): Search {
  return { element: elementOf(selector), timeout, clickableFirst: session.isAndroid };
}

/** For an element that a command acts on. */
export function searchToAct(run: FlowRun, selector: Selector, isOptional = false): Search {
  const { required, optional } = run.settings.lookup;
  return searchFor(run, selector, run.timeLeft(isOptional ? optional : required));
}

export function spotOf(point: string): Spot {
  const [, x, y] = Array.from(POINT.exec(point) ?? [], Number);
  const percent = point.includes("%");
  const fits = (value: number) => !percent || (value >= 0 && value <= 100);
  if (x !== undefined && y !== undefined && fits(x) && fits(y)) return { x, y, percent };
  throw commandFailed(
    `${JSON.stringify(point)} is no point. Give two whole numbers, or two percentages from 0 to 100.`,
  );
}

/** The element, once it is at rest. */
export function findAtRest(run: FlowRun, selector: Selector, isOptional?: boolean) {
  const search = searchToAct(run, selector, isOptional);
  return run.session.call("flowFind", { ...search, state: "atRest" }, search.timeout);
}
