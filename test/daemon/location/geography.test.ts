import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { courseThrough } from "../../../daemon/location/course.js";
import { readGpx } from "../../../daemon/location/gpx.js";
import { advance, between, EARTH_RADIUS, scatter } from "../../../daemon/location/sphere.js";
import { atOnce } from "../../../daemon/runtime/turns.js";

const courseOf = (points, loop?) => atOnce(courseThrough(points, loop));

const at = (latitude, longitude) => ({ latitude, longitude });
const range = (min, max) => fc.double({ min, max, noNaN: true });
const spread = (limit) =>
  fc.oneof(
    range(-limit, limit),
    fc.noBias(fc.integer({ min: -1e6, max: 1e6 })).map((n) => (n * limit) / 1e6),
  );
const place = fc.record({ latitude: spread(90), longitude: spread(180) });
const gap = (a, b) => between(a, b).distance;
const HALF_WAY_ROUND = Math.PI * EARTH_RADIUS;

describe("great circles", () => {
  it("agree with the Aviation Formulary's Los Angeles to New York", () => {
    const { distance, heading } = between(at(33 + 57 / 60, -(118 + 24 / 60)), at(40 + 38 / 60, -(73 + 47 / 60)));
    expect(distance / EARTH_RADIUS).toBeCloseTo(0.623585, 5);
    expect(heading).toBeCloseTo(65.89, 1);
  });

  it("agree with the haversine formula everywhere", () => {
    const half = (angle) => Math.sin((angle * Math.PI) / 360) ** 2;
    const cos = (angle) => Math.cos((angle * Math.PI) / 180);
    fc.assert(
      fc.property(place, place, (a, b) => {
        const h = half(b.latitude - a.latitude) + cos(a.latitude) * cos(b.latitude) * half(b.longitude - a.longitude);
        expect(Math.abs(gap(a, b) - 2 * EARTH_RADIUS * Math.asin(Math.min(1, Math.sqrt(h))))).toBeLessThan(1);
      }),
    );
  });

  it("cross the antimeridian the short way, and pass over a pole", () => {
    expect(between(at(0, 179.5), at(0, -179.5))).toEqual({ distance: expect.closeTo(111_195, 0), heading: 90 });
    const beyond = advance(at(-89, -30), 180, 2 * 111_195.08);
    expect(beyond).toMatchObject({ latitude: expect.closeTo(-89, 5), longitude: expect.closeTo(150, 5) });
    expect(Math.cos((beyond.heading * Math.PI) / 180)).toBeCloseTo(1);
  });

  it("lead from any place to any other", () => {
    fc.assert(
      fc.property(place, place, (a, b) => {
        const { heading, distance } = between(a, b);
        expect(gap(advance(a, heading, distance), b)).toBeLessThan(0.001);
      }),
    );
  });

  it("stay on the map, and come to the same place in two steps as in one", () => {
    fc.assert(
      fc.property(place, spread(360), range(0, 5e7), range(0, 5e7), (from, heading, first, second) => {
        const stop = advance(from, heading, first);
        expect(Math.abs(stop.latitude)).toBeLessThanOrEqual(90);
        expect(Math.abs(stop.longitude)).toBeLessThanOrEqual(180);
        expect(stop.heading >= 0 && stop.heading < 360).toBe(true);
        expect(gap(advance(stop, stop.heading, second), advance(from, heading, first + second))).toBeLessThan(0.001);
      }),
    );
  });

  it("scatter no further than asked", () => {
    fc.assert(fc.property(place, range(0, 1000), (from, radius) => gap(from, scatter(from, radius)) <= radius + 1e-6));
  });
});

describe("a route", () => {
  it("begins and ends at its ends, and never jumps", () => {
    fc.assert(
      fc.property(fc.array(place, { minLength: 2, maxLength: 6 }), fc.nat(1000), (points, share) => {
        fc.pre(points.every((point, index) => index === 0 || gap(points[index - 1], point) < HALF_WAY_ROUND - 2));
        const course = courseOf(points);
        expect(gap(course.at(0), points[0])).toBeLessThan(0.01);
        expect(gap(course.at(course.end), points.at(-1))).toBeLessThan(0.01);
        const along = (course.end * share) / 1000;
        expect(gap(course.at(along), course.at(along + 10))).toBeLessThan(10.01);
      }),
    );
  });

  it("comes round to its start when it loops", () => {
    const course = courseOf([at(-1, 179), at(-1, -179), at(-1, -179), at(1, 180)], true);
    expect(course.end).toBe(Number.POSITIVE_INFINITY);
    expect(gap(course.at(3 * course.length + 500), course.at(500))).toBeLessThan(0.01);
    expect(gap(course.at(course.length - 1), at(-1, 179))).toBeCloseTo(1, 3);
  });

  it("refuses to guess the way between opposite places", () => {
    expect(() => courseOf([at(10, 20), at(-10, -160)])).toThrow(/Point 2 is opposite/);
  });
});

describe("a GPX file", () => {
  const sample = readFileSync(new URL("fixtures/dateline.gpx", import.meta.url), "utf8");
  const read = (content) => readGpx({ name: "ride.gpx", content });

  it.each([
    ["as it is", sample],
    ["with a byte-order mark and CRLF", `\uFEFF${sample.replaceAll("\n", "\r\n")}`],
    ["in UTF-16", Buffer.from(`\uFEFF${sample}`, "utf16le")],
    ["in the code page that it declares", Buffer.from(sample.replace("UTF-8", "ISO-8859-1"), "latin1")],
    ["after a blank line", `\n  ${sample}`],
    ["with prefixed names", sample.replace(/<(\/?)(?=\w)/g, "<$1g:")],
  ])("gives its track, not the sights along it, %s", async (_how, content) => {
    expect(await read(content)).toEqual([at(-16.8, 179.998), at(-16.8, -179.998), at(-16.801, -179.997)]);
  });

  it("gives its route without a track, and its waypoints without either", async () => {
    const waypoints = '<wpt lat="1" lon="2"/><!-- <wpt lat="9" lon="9"/> --><wpt lon=" -4 " lat="3"/>';
    const route = '<rte><rtept lat="5" lon="6"><extensions><rtept lat="9" lon="9"/></extensions></rtept></rte>';
    expect(await read(`<gpx>${waypoints}${route}<trk><trkseg/></trk></gpx>`)).toEqual([at(5, 6)]);
    expect(await read(`<gpx>${waypoints}</gpx>`)).toEqual([at(1, 2), at(3, -4)]);
  });

  it.each([
    ['<gpx>\n  <wpt lat="51,5" lon="0"/></gpx>', 'ride.gpx:2:3: lat="51,5" is not a number from -90 to 90'],
    ['<gpx><wpt lat="151.2" lon="-33.8"/></gpx>', 'lat="151.2" is not a number from -90 to 90'],
    ['<gpx><wpt lat="" lon="1"/></gpx>', 'lat="" is not a number'],
    ['<gpx><wpt lat="1"/></gpx>', "<wpt> has no lon"],
    [Buffer.from(sample, "latin1"), "byte 0xE9 is not UTF-8"],
    ["<kml/>", "begins with <kml>, not <gpx>"],
    ["<gpx/>", "has no <trkpt>, <rtept> or <wpt>"],
    ["", "not well-formed XML"],
    [sample.slice(0, -40), "not well-formed XML"],
    ['<!DOCTYPE gpx [<!ENTITY a "1">]><gpx><wpt lat="&a;" lon="1"/></gpx>', "undefined entity"],
  ])("is refused with the cause: %#", async (content, cause) => {
    await expect(read(content)).rejects.toMatchObject({
      code: "invalid_file",
      message: expect.stringContaining(cause),
    });
  });
});
