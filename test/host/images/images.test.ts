import fc from "fast-check";
import pixelmatch from "pixelmatch";
import sharp from "sharp";
import { describe, expect, it } from "vitest";
import { convertImage, decodePng, encodePng, pngSize } from "../../../host/images/convert.js";
import { differenceOf } from "../../../host/images/difference.js";

const grey = (width, levels) => ({
  width,
  height: levels.length / width,
  data: Buffer.from(levels.flatMap((level) => [level, level, level, 255])),
});
const box = (left, top, right, bottom) => ({ left, top, right, bottom });
const converted = async (bitmap, conversion) =>
  decodePng((await convertImage(await encodePng(bitmap), conversion)).data);

describe("pictures", () => {
  it("turn clockwise, and are cropped after that", async () => {
    const picture = grey(3, [1, 2, 3, 4, 5, 6]);
    expect(await converted(picture, { turns: 1 })).toEqual(grey(2, [4, 1, 5, 2, 6, 3]));
    expect(await converted(picture, { turns: 3 })).toEqual(grey(2, [3, 6, 2, 5, 1, 4]));
    expect(await converted(picture, { turns: 1, crop: box(1, 1, 9, 9) })).toEqual(grey(1, [2, 3]));
    expect(await converted(picture, { crop: box(-1, 0, 2, 1) })).toEqual(grey(2, [1, 2]));
    await expect(converted(picture, { crop: box(3, 0, 5, 1) })).rejects.toThrow(/outside the picture, which is 3×2/);
  });

  it.each([0, 1, 2, 3])("are turned %i times before they are fitted to a width and covered", async (turns) => {
    const white = grey(80, Array(80 * 160).fill(255));
    const [width, height] = turns % 2 ? [40, 20] : [40, 80];
    for (const crop of [undefined, box(0, 0, 160, 160)]) {
      const picture = await converted(white, { turns, crop, maxWidth: 40, covered: [box(0, 0, 20, 20)] });
      expect(picture).toMatchObject({ width, height });
      expect([picture.data[0], picture.data.at(-4), picture.data[(width - 1) * 4]]).toEqual([0x6b, 255, 255]);
    }
  });

  it("are read from PNGs of other kinds", async () => {
    const picture = grey(2, [0, 85, 170, 255]);
    const source = () => sharp(picture.data, { raw: { width: 2, height: 2, channels: 4 } }).removeAlpha();
    const kinds = [
      source().png({ progressive: true }),
      source().png({ palette: true }),
      source().toColourspace("b-w").png(),
      source().toColourspace("rgb16").png(),
    ];
    for (const kind of kinds) expect(await decodePng(await kind.toBuffer())).toEqual(picture);
  });

  it("pass through untouched when nothing is asked", async () => {
    const png = await encodePng(grey(2, [1, 2]));
    expect((await convertImage(png, { maxWidth: 9 })).data).toBe(png);
  });

  it("become JPEGs of the size that is reported", async () => {
    const png = await encodePng(grey(16, Array(16 * 64).fill(200)));
    const jpeg = await convertImage(png, { turns: 1, maxWidth: 32, format: "jpeg" });
    expect(jpeg).toMatchObject({ width: 32, height: 8, mimeType: "image/jpeg" });
    expect(await sharp(jpeg.data).metadata()).toMatchObject({ width: 32, height: 8, format: "jpeg" });
    expect(() => pngSize(jpeg.data)).toThrow("it is a JPEG");
    expect(Math.abs((await sharp(jpeg.data).raw().toBuffer())[0] - 200)).toBeLessThan(4);
  });

  it("are not converted for a caller that has given up", async () => {
    const png = await encodePng(grey(2, [1, 2]));
    await expect(convertImage(png, { turns: 1 }, AbortSignal.abort(new Error("gave up")))).rejects.toThrow("gave up");
  });

  it("that are not whole PNGs are refused, with what was seen", async () => {
    const png = await encodePng(grey(8, [...Array(64).keys()]));
    const pixelsAt = png.indexOf("IDAT") + 4;
    expect(() => pngSize(Buffer.from("screencap: permission denied"))).toThrow(/permission denied/);
    expect(() => pngSize(Buffer.alloc(0))).toThrow(/empty/);
    await expect(decodePng(Buffer.from(png).fill(0x7f, 16, 24))).rejects.toThrow(/claims/);
    const overwritten = Buffer.from(png).fill(0x7f, pixelsAt + 9, pixelsAt + 14);
    for (const damaged of [png.subarray(0, 40), png.subarray(0, pixelsAt + 20), overwritten]) {
      await expect(decodePng(damaged)).rejects.toMatchObject({ code: "screen_unreadable" });
    }
  });
});

describe("a difference", () => {
  it("counts what pixelmatch counts in one go", () => {
    const pictures = fc
      .array(fc.constantFrom(0, 0, 0, 128, 255, 255, 255), { minLength: 6 * 60, maxLength: 6 * 60 })
      .map((levels) => grey(6, levels));
    return fc.assert(
      fc.asyncProperty(pictures, pictures, async (a, b) => {
        const { differentPixels } = await differenceOf(a, b, { colorTolerance: 0.1 });
        expect(differentPixels).toBe(pixelmatch(a.data, b.data, undefined, 6, 60));
      }),
      { numRuns: 30 },
    );
  });

  it("leaves out ignored areas, which may overlap, and says where the rest is", async () => {
    const [white, black] = [255, 0].map((level) => grey(10, Array(10 * 60).fill(level)));
    const ignored = [box(0, 0, 10, 20), box(-5, 10, 4, 99), box(2, 10, 3, 30), box(0, 50, 10, 60)];
    expect(await differenceOf(white, black, { ignored })).toMatchObject({
      differentPixels: 180,
      comparedPixels: 180,
      percent: 100,
      area: box(4, 20, 10, 50),
    });
  });
});
