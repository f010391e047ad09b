import type { Coordinates } from "../../protocol/models/device-state.js";

// Great circles, worked with unit vectors, which have no seam at the antimeridian and no trouble at the poles.
// Distances are metres, and headings are degrees clockwise from north.

/** The mean radius of the WGS 84 ellipsoid. */
export const EARTH_RADIUS = 6_371_008.8;

export type Fix = Coordinates & { heading: number };
type Vector = readonly [number, number, number];

const radians = (angle: number) => (angle * Math.PI) / 180;
const degrees = (angle: number) => (angle * 180) / Math.PI;
const dot = (a: Vector, b: Vector) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** `a` turned by an angle towards `b`, which is at right angles to it. */
function turn(a: Vector, b: Vector, angle: number): Vector {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return [a[0] * cos + b[0] * sin, a[1] * cos + b[1] * sin, a[2] * cos + b[2] * sin];
}

function axesAt({ latitude, longitude }: Coordinates): Record<"up" | "north" | "east", Vector> {
  const [phi, lambda] = [radians(latitude), radians(longitude)];
  const out: Vector = [Math.cos(lambda), Math.sin(lambda), 0];
  const pole: Vector = [0, 0, 1];
  return { up: turn(out, pole, phi), north: turn(pole, out, -phi), east: [-out[1], out[0], 0] };
}

function compass(east: number, north: number): number {
  return (degrees(Math.atan2(east, north)) + 360) % 360;
}

/** The shortest way from one place to another, and the heading that it starts on. */
export function between(from: Coordinates, to: Coordinates): { distance: number; heading: number } {
  const { up, north, east } = axesAt(from);
  const target = axesAt(to).up;
  const [eastward, northward] = [dot(target, east), dot(target, north)];
  const angle = Math.atan2(Math.hypot(eastward, northward), dot(target, up));
  return { distance: angle * EARTH_RADIUS, heading: compass(eastward, northward) };
}

/** Where going straight on leads, and the heading there. */
export function advance(from: Coordinates, heading: number, distance: number): Fix {
  const { up, north, east } = axesAt(from);
  const forward = turn(north, east, radians(heading));
  const angle = distance / EARTH_RADIUS;
  const [x, y, z] = turn(up, forward, angle);
  const place = { latitude: degrees(Math.atan2(z, Math.hypot(x, y))), longitude: degrees(Math.atan2(y, x)) };
  const onward = turn(forward, up, -angle);
  const there = axesAt(place);
  return { ...place, heading: compass(dot(onward, there.east), dot(onward, there.north)) };
}

/** A place within `radius`, all equally likely. */
export function scatter(place: Coordinates, radius: number, random = Math.random): Coordinates {
  return radius > 0 ? advance(place, random() * 360, radius * Math.sqrt(random())) : place;
}
