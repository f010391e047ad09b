import { HandsetError } from "../../protocol/errors.js";
import type { Coordinates } from "../../protocol/models/device-state.js";
import { advance, between, EARTH_RADIUS, type Fix } from "./sphere.js";

/** A way to go, measured in metres. */
export interface Course {
  /** Of one lap, for a loop. Absent for a line with no end. */
  readonly length?: number;
  /** The distance at which it is over, which may be infinite. */
  readonly end: number;
  at(travelled: number): Fix;
}

/** Places nearer than this are one place, and have no heading between them. */
const SAME_PLACE = 0.001;
const POINTS_PER_PAUSE = 1000;

export function straightCourse(from: Coordinates, heading: number, length?: number): Course {
  return { length, end: length ?? Number.POSITIVE_INFINITY, at: (travelled) => advance(from, heading, travelled) };
}

/** It yields now and then, since a route may be long. */
export function* courseThrough(points: readonly Coordinates[], loop = false): Generator<void, Course> {
  const [first] = points;
  if (!first) throw new HandsetError("invalid_params", "The route has no points. Give two or more.");
  const legs: { from: Coordinates; heading: number; start: number }[] = [];
  let [last, length] = [first, 0];
  for (let index = 0; index < points.length + Number(loop); index++) {
    if (index % POINTS_PER_PAUSE === 0) yield;
    const to = points[index] ?? first;
    const { distance, heading } = between(last, to);
    if (distance < SAME_PLACE) continue;
    if (Math.PI * EARTH_RADIUS - distance < 1) {
      const message = `Point ${(index % points.length) + 1} is opposite the one before it on the globe, so every way there is as short. Add a point between them.`;
      throw new HandsetError("invalid_params", message);
    }
    legs.push({ from: last, heading, start: length });
    [last, length] = [to, length + distance];
  }
  const endless = loop && length > 0;
  return {
    length,
    end: endless ? Number.POSITIVE_INFINITY : length,
    at(travelled) {
      const along = endless ? travelled % length : travelled;
      let [low, high] = [0, legs.length - 1];
      while (low < high) {
        const middle = Math.ceil((low + high) / 2);
        if ((legs[middle]?.start ?? 0) <= along) low = middle;
        else high = middle - 1;
      }
      const leg = legs[low];
      if (!leg) return { ...first, heading: 0 };
      const fix = advance(leg.from, leg.heading, along - leg.start);
      return along < length ? fix : { ...last, heading: fix.heading };
    },
  };
}
