import type { Screen } from "../../protocol/models/screen.js";

type Data = Record<string, unknown>;

/** For plain data. Node's own deep comparison takes longer than laying a screen out. */
function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((each, at) => isSame(each, b[at]));
  let unmatched = 0;
  for (const key in a) {
    if (!isSame((a as Data)[key], (b as Data)[key])) return false;
    if ((a as Data)[key] !== undefined) unmatched++;
  }
  for (const key in b) if ((b as Data)[key] !== undefined) unmatched--;
  return unmatched === 0;
}

/** Whether two reads say the same in every detail. */
export function isSameScreen(a: Screen, b: Screen): boolean {
  return isSame(a, b);
}
