import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, describe, expect, it } from "vitest";
import { atOnce } from "../../../../daemon/runtime/turns.js";
import { areaOf, boxOf, encloses, intersect } from "../../../../daemon/screen/geometry.js";
import { placeMarks } from "../../../../daemon/tools/screen/mark-places.js";
import { scaleBounds } from "../../../../host/images/areas.js";
import { convertImage, decodePng, encodePng } from "../../../../host/images/convert.js";
import { differenceOf } from "../../../../host/images/difference.js";
import { drawMarks, labelSize } from "../../../../host/images/marks.js";
import { ANDROID, describeTargets, IOS, VIRTUAL } from "../../../rig/targets.js";

const box = (left, top, right, bottom) => ({ left, top, right, bottom });
const appId = "dev.marks";
const app = {
  appId,
  screens: {
    one: { elements: [{ text: "Not a control" }, { button: "Go", bounds: box(60, 150, 300, 230) }] },
    grid: { elements: [{ row: [{ button: "{{index}}", repeat: 7, height: 30, tap: "ask" }], repeat: 12 }] },
    ask: { dialog: true, elements: [{ heading: "Sure?" }, { button: "Yes" }] },
    drifting: { elements: [{ button: "Still" }, { carousel: [{ button: "Card {{index}}", repeat: 6 }] }] },
  },
  links: {
    "marks://one": { reset: "one" },
    "marks://grid": { reset: "grid" },
    "marks://drifting": { reset: "drifting" },
  },
};

async function picture(on, args) {
  const { content } = await on.daemon.call("tools/call", {
    name: "screenshot",
    arguments: { deviceId: on.deviceId, ...args },
  });
  return { ...JSON.parse(content[0].text), bitmap: await decodePng(Buffer.from(content[1].data, "base64")) };
}
const buttonsIn = (outline) => outline.match(/e\d+(?= button)(?! button covered)/g);

describeTargets(
  "marks",
  (on) => {
    beforeAll(() => on.tool("launchApp", { appId }));

    it.each([
      ["portrait", undefined],
      ["landscape", 500],
      ["reverse_landscape", 700],
    ])("lie exactly on the control, in %s at the width %s", async (orientation, maxWidth) => {
      await on.tool("rotate", { orientation });
      const { element } = await on.tool("waitFor", { text: "Go" });
      const marked = await picture(on, { marks: true, maxWidth });
      const { area } = await differenceOf((await picture(on, { maxWidth })).bitmap, marked.bitmap);
      for (const [side, at] of Object.entries(scaleBounds(element.bounds, marked.scale))) {
        expect(Math.abs(area[side] - at), side).toBeLessThanOrEqual(2);
      }
      expect(marked.marks).toEqual(buttonsIn((await on.tool("snapshot")).outline));
      expect(marked.warnings).toBeUndefined();
    });
  },
  { app, targets: [VIRTUAL, ANDROID, IOS] },
);

describeTargets(
  "marks on busy screens",
  (on) => {
    it("are on every control that has room, and say when some have none", async () => {
      await on.tool("openLink", { url: "marks://grid" });
      const { marks } = await picture(on, { marks: true, maxWidth: 400 });
      expect(marks).toHaveLength(84);
      expect(marks).toEqual(buttonsIn((await on.tool("snapshot")).outline));
      const small = await picture(on, { marks: true, maxWidth: 80 });
      expect(small.warnings).toEqual([expect.stringContaining(`Left ${84 - small.marks.length} controls unmarked`)]);
      expect(await on.tool("tapOn", { ref: marks[9] })).toMatchObject({ message: 'Tapped button "3"' });
    });

    it("leave out what is behind a dialog, from the command line too", async () => {
      const path = join(on.daemon.folder, "marked.jpg");
      const { stdout } = await on.daemon.cli(["screenshot", path, "--marks", "--json"]);
      const { outline } = await on.tool("snapshot");
      expect(JSON.parse(stdout)).toMatchObject({ format: "jpeg", marks: outline.match(/e\d+(?= button: Yes)/g) });
    });

    it("leave out what does not stop moving, and say so", async () => {
      await on.tool("openLink", { url: "marks://drifting" });
      await on.daemon.call("virtual/setMotion", { deviceId: on.deviceId, motion: true });
      const { marks, warnings } = await picture(on, { marks: true, maxWidth: 200 });
      expect(marks).toEqual((await on.tool("snapshot")).outline.match(/e\d+(?= button: Still)/g));
      expect(warnings).toEqual([expect.stringMatching(/Left \d moving controls unmarked/)]);
    });
  },
  { app, targets: [VIRTUAL] },
);

describe("labels", () => {
  const size = { width: 300, height: 500 };
  const length = (max) => fc.integer({ min: 1, max });
  const boxes = fc
    .tuple(length(290), length(490), length(200), length(80))
    .map(([x, y, width, height]) => intersect(box(x, y, x + width, y + height), boxOf(size)));

  it("stay in the picture, touch their own control, and cover no other label", () => {
    const scales = fc.constantFrom(0.2, 1, 3);
    fc.assert(
      fc.property(fc.array(boxes, { minLength: 1, maxLength: 30 }), scales, (all, pixelsPerPoint) => {
        const controls = all.map((each, at) => ({ text: `e${at * 37}`, box: each }));
        const marks = atOnce(placeMarks(controls, { ...size, pixelsPerPoint, texts: [] }));
        for (const mark of marks) {
          expect(encloses(boxOf(size), mark.label)).toBe(true);
          expect(areaOf(intersect(scaleBounds(mark.label, 1, 1), mark.box))).toBeGreaterThan(0);
          expect(mark.fontSize).toBeGreaterThanOrEqual(10);
          expect(marks.filter((other) => intersect(other.label, mark.label))).toEqual([mark]);
        }
      }),
      { numRuns: 40 },
    );
  });

  it("show each figure in a shape of its own", async () => {
    const label = boxOf(labelSize("0", 20));
    const small = { width: 20, height: 24 };
    const blank = await encodePng({ ...small, data: Buffer.alloc(20 * 24 * 4, 255) });
    const drawn = [..."e0123456789"].map(async (text) => {
      const drawing = drawMarks([{ text, box: label, label, fontSize: 20 }], small);
      return (await convertImage(blank, { drawing })).data.toString("base64");
    });
    expect(new Set(await Promise.all(drawn)).size).toBe(11);
  });
});
