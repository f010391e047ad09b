import { isDeepStrictEqual } from "node:util";
import { type Form, selectorKeys } from "../../protocol/arguments/form.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import type { Target } from "../../protocol/models/selector.js";
import type { DeviceCall } from "../calls/call.js";
import { layoutOf } from "../screen/layout.js";
import { selectorFor } from "../screen/match.js";

/** Whether `exact` could change what the arguments find. */
export function matchesByText(form: Form, args: Fields): boolean {
  if (form.fields?.has("exact") && (args.text ?? args.hasText) !== undefined && args.exact !== true) return true;
  const isLooseMask = (mask: unknown) => isRecord(mask) && mask.text !== undefined && mask.exact !== true;
  if (Array.isArray(args.masks) && args.masks.some(isLooseMask)) return true;
  return selectorKeys(form).some((key) => {
    const [field, value] = [form.fields?.get(key), args[key]];
    if (!field || !isRecord(value) || value.exact === true) return false;
    return value.text !== undefined || value.contentDescription !== undefined || matchesByText(field, value);
  });
}

/** With `exact`, a wait for something to be gone would pass while more of it is still there. */
export function checksAbsence({ state, type }: Fields): boolean {
  return state === "disappears" || type === "elementNotVisible" || type === "elementNotExists";
}

export function withoutSelector(args: Fields): Fields {
  const {
    ref: _ref,
    text: _text,
    elementId: _id,
    exact: _exact,
    container: _container,
    index: _index,
    ...others
  } = args;
  return others;
}

function selectorOfTarget({ facts: { target, screens } }: DeviceCall): Target | undefined {
  for (const screen of target ? screens : []) {
    const hit = layoutOf(screen).nodes.find(({ element: { role, id, text, bounds } }) =>
      isDeepStrictEqual([role, id, text, bounds], [target?.role, target?.id, target?.text, target?.bounds]),
    );
    if (hit) return selectorFor(screen, hit.element);
  }
  return undefined;
}

/** The arguments of a tap, or of a call on a field, with a selector that finds only what was hit. */
export function aimedAtHit(call: DeviceCall, args: Fields): Fields | undefined {
  const selector = call.tool === "tapOn" || args.field !== undefined ? selectorOfTarget(call) : undefined;
  if (!selector) return undefined;
  if (call.tool !== "tapOn") return selector.container ? undefined : { ...args, field: selector };
  return { ...selector, ...withoutSelector(args) };
}
