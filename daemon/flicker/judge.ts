import { type Frame, leftOf, regionsOf, type Shift, TILE, tileCountOf, tilesAround, topOf } from "./frame.js";
import {
  bestShift,
  CHANGED,
  changedBox,
  changedTiles,
  distance,
  edgesIn,
  shadesApart,
  tileDistance,
} from "./similarity.js";

/** How long the frames before a picture leaves, and after it is back, are looked at to tell rest from motion. */
export const CONTEXT_MS = 120;

/** Changed tiles this near each other are one thing. */
const REACH = 2;
/** Of the tiles that left, this share may stay away: a spinner or a clock goes on meanwhile. */
const MAY_STAY_AWAY = 0.1;
/** A picture is the same as another when it is within this share of how far it went. */
const SAME_AT_REST = 0.35;
const SAME_IN_MOTION = 0.5;
/** Next to other changes, a picture must go at least this far. */
const CLEAR = 0.3;
/** While the screen moves, only this share of it or more can be told to have left. */
const LEAST_IN_MOTION = 0.05;
const LEAST_CHANGE_OF_SHADES = 0.03;
/** In the pixels of a scaled frame, each about two points on a phone. */
const CURSOR = { thickness: 4, length: 48 };

/** A frame, and its tiles that differ from the frame before, each with its distance. */
export interface Step extends Frame {
  changed: ReadonlyMap<number, number>;
}

/** A change of picture, and the frames around it. */
export interface Change {
  /** Those that showed within CONTEXT_MS of the change, up to `before`. */
  earlier: readonly Step[];
  before: Step;
  first: Step;
  later: readonly Step[];
  /** The latest time at which the picture may come back. */
  dueMs: number;
}

/** Tiles that left and came back. */
export interface Absence {
  tiles: readonly number[];
  before: Step;
  away: readonly Step[];
  after: Step;
}

function* possibleAbsences({ before, first, later, dueMs }: Change, tiles: readonly number[]): Generator<Absence> {
  for (const [index, after] of later.entries()) {
    if (after.timeMs > dueMs) return;
    if (touches(after, tiles)) yield { tiles, before, away: [first, ...later.slice(0, index)], after };
  }
}

const touches = ({ changed }: Step, tiles: readonly number[]) => tiles.some((tile) => changed.has(tile));

const extentOf = ({ changed }: Step) => [...changed.values()].reduce((sum, far) => sum + far, 0);

function framesAfter({ later }: Change, { after }: Absence): Step[] {
  return later.slice(later.indexOf(after) + 1).filter(({ timeMs }) => timeMs - after.timeMs <= CONTEXT_MS);
}

function isTileBack({ before, first }: Change, after: Frame, tile: number, shift?: Shift): boolean {
  return distance(before, after, [tile], shift) <= Math.max(CHANGED, SAME_AT_REST * (first.changed.get(tile) ?? 0));
}

function holdsForMost(tiles: readonly number[], test: (tile: number) => boolean): boolean {
  let exceptions = MAY_STAY_AWAY * tiles.length;
  return tiles.every((tile) => test(tile) || --exceptions >= 0);
}

/** Whether what is in these tiles is what was somewhere else, or has gone somewhere else, as in a scroll. */
function hasMoved(from: Step, to: Step, tiles: readonly number[]): boolean {
  const [edgesFrom, edgesTo] = [edgesIn(from, tiles), edgesIn(to, tiles)];
  // A blank is found anywhere, so the picture that has more in it is looked for in the other.
  const [sought, other, edges] = edgesFrom.length > edgesTo.length ? [from, to, edgesFrom] : [to, from, edgesTo];
  const shift = bestShift(sought, other, edges);
  if (!shift || distance(sought, other, tiles, shift) > SAME_IN_MOTION * distance(sought, other, tiles)) return false;
  // The same icon in the next row of a list was there all along.
  const shifted = (tile: number) => {
    const [x, y] = [leftOf(tile, to) + shift.x, topOf(tile, to) + shift.y];
    return Math.round(y / TILE) * (to.width / TILE) + Math.round(x / TILE);
  };
  return tiles.filter((tile) => to.changed.has(shifted(tile))).length >= tiles.length / 3;
}

function isCursor({ before, first }: Change, tiles: readonly number[]): boolean {
  const { left, top, right, bottom } = changedBox(before, first, tiles);
  const sides = [right - left, bottom - top];
  return Math.min(...sides) <= CURSOR.thickness && Math.max(...sides) <= CURSOR.length;
}

/** Something that passes by leaves its path as it was, but not the places beside that. */
function areSurroundingsBack({ tiles, before, after }: Absence): boolean {
  const around = new Set(tiles.flatMap((tile) => tilesAround(tile, REACH, before)));
  for (const tile of tiles) around.delete(tile);
  const changed = [...around].filter((tile) => tileDistance(before, after, tile) > 2 * CHANGED);
  return changed.length <= MAY_STAY_AWAY * tiles.length;
}

/** Whether a region that came back did so out of rest, and not as a bounce, a pulse or a list of like rows does. */
function isOutOfRest(change: Change, absence: Absence, isSame: (a: Frame, b: Frame) => boolean): boolean {
  const { earlier, before, first } = change;
  const { tiles, away, after } = absence;
  const sides = [earlier, framesAfter(change, absence)];
  const isOnePicture = away.every((frame) => isSame(first, frame));
  // Content that jumps away and back flickers. Content that glides does not.
  if (sides.flat().every((frame) => isSame(before, frame))) return isOnePicture || !hasMoved(before, first, tiles);
  const restsOrRepeats = (side: readonly Step[]) => side.every((each) => isSame(before, each) || isSame(first, each));
  if (!isOnePicture || !sides.some(restsOrRepeats)) return false;
  const standsOut = distance(before, first, tiles) >= CLEAR && changedTiles(before, after).size <= tiles.length / 2;
  return standsOut && !hasMoved(before, first, tiles);
}

/** A region that came back as it was. */
function absenceAtRest(change: Change, tiles: readonly number[]): Absence | undefined {
  const { before, first } = change;
  const went = tiles.reduce((sum, tile) => sum + (first.changed.get(tile) ?? 0), 0) / tiles.length;
  const isSame = (a: Frame, b: Frame) => a === b || distance(a, b, tiles) <= SAME_AT_REST * went;
  for (const absence of possibleAbsences(change, tiles)) {
    const { after } = absence;
    if (!holdsForMost(tiles, (tile) => isTileBack(change, after, tile)) || !isSame(before, after)) continue;
    const counts = areSurroundingsBack(absence) && isOutOfRest(change, absence, isSame) && !isCursor(change, tiles);
    return counts ? absence : undefined;
  }
  return undefined;
}

/** A break in a scroll or an animation: the frames on either side go together, and neither goes with what is between. */
function absenceInMotion(change: Change, tiles: readonly number[]): Absence | undefined {
  const { earlier, before, first } = change;
  if (tiles.length < LEAST_IN_MOTION * tileCountOf(first)) return undefined;
  const previous = earlier.at(-1);
  // Motion takes shades from one place to another, and leaves about as much of each.
  const usualChange = previous ? shadesApart(previous, before) : 0;
  if (shadesApart(before, first) < Math.max(LEAST_CHANGE_OF_SHADES, 3 * usualChange)) return undefined;
  const shiftOf = (a: Frame, b: Frame) => bestShift(a, b, edgesIn(a, tiles));
  const apart = (a: Frame, b: Frame) => distance(a, b, tiles, shiftOf(a, b));
  const went = distance(before, first, tiles);
  const goTogether = (a: Frame, b: Frame) =>
    distance(a, b, tiles) <= SAME_IN_MOTION * went || apart(a, b) <= SAME_IN_MOTION * went;
  if (went < CLEAR || (previous && !goTogether(previous, before)) || hasMoved(before, first, tiles)) return undefined;

  for (const absence of possibleAbsences(change, tiles)) {
    const { away, after } = absence;
    const last = away.at(-1) ?? first;
    // Meanwhile the content has moved on, so it comes back in other tiles.
    const comesBackAtOnce = extentOf(after) >= SAME_IN_MOTION * extentOf(first);
    if (!comesBackAtOnce || !goTogether(before, after) || hasMoved(last, after, [...after.changed.keys()])) continue;
    const following = framesAfter(change, absence);
    if (following[0] && !goTogether(after, following[0])) return undefined;
    // Only what was moving anyway may differ. Otherwise this is another screen, behind a blank.
    const neighbours = [...earlier.slice(1), ...(earlier.length > 0 ? [before] : []), ...following];
    const wasMoving = (tile: number) => neighbours.some(({ changed }) => changed.has(tile));
    if (![...first.changed.keys()].some(wasMoving)) return undefined;
    const shift = shiftOf(before, after);
    const stayedAway = tiles.filter((tile) => !wasMoving(tile) && !isTileBack(change, after, tile, shift));
    return stayedAway.length <= (MAY_STAY_AWAY / 2) * tiles.length ? absence : undefined;
  }
  return undefined;
}

/** What left at this change and came back in time. Tiles that `isExplained` belong to an absence already found. */
export function absencesAt(change: Change, isExplained: (tiles: readonly number[]) => boolean): Absence[] {
  const { before, first } = change;
  const regions = regionsOf(first.changed.keys(), REACH, first).filter((tiles) => !isExplained(tiles));
  const atRest = regions.flatMap((tiles) => absenceAtRest(change, tiles) ?? []);
  if (atRest.length > 0 || regions.length === 0) return atRest;
  const all = [...first.changed.keys()];
  // Where only a part leaves, what goes on moving beside it would hide that the part is back.
  const wereStill = all.filter((tile) => !before.changed.has(tile));
  const inMotion =
    absenceInMotion(change, all) ?? (wereStill.length < all.length ? absenceInMotion(change, wereStill) : undefined);
  return inMotion ? [inMotion] : [];
}
