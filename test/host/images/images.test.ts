import fc from "fast-check";
import jpeg from "jpeg-js";
import { PNG } from "pngjs";
import { describe, expect, it } from "vitest";
import { convertImage, decodePng, encodePng, pngSize, rotate, shrink } from "../../../host/images/convert.js";

const grey = (width, levels) => ({
  width,
  height: levels.length / width,
  data: Buffer.from(levels.flatMap((level) => [level, level, level, 255])),
});

const bitmaps = fc
  .tuple(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 12 }))
  .chain(([width, height]) =>
    fc
      .uint8Array({ minLength: width * height * 4, maxLength: width * height * 4 })
      .map((bytes) => ({ width, height, data: Buffer.from(bytes) })),
  );

describe("pictures", () => {
  it("turn clockwise", () => {
    expect(rotate(grey(3, [1, 2, 3, 4, 5, 6]), 1)).toEqual(grey(2, [4, 1, 5, 2, 6, 3]));
  });

  it("turn by any two amounts as by their sum", () => {
    const turns = fc.integer({ min: -4, max: 4 });
    fc.assert(
      fc.property(bitmaps, turns, turns, (bitmap, a, b) => {
        expect(rotate(rotate(bitmap, a), b)).toEqual(rotate(bitmap, a + b));
      }),
    );
  });

  it("come back from PNG unchanged", () =>
    fc.assert(
      fc.asyncProperty(
        bitmaps,
        async (bitmap) => void expect(await decodePng(await encodePng(bitmap))).toEqual(bitmap),
      ),
    ));

  it("are read as pngjs writes them, with any filter, and written as it reads them", () =>
    fc.assert(
      fc.asyncProperty(bitmaps, fc.integer({ min: -1, max: 4 }), async (bitmap, filterType) => {
        const png = PNG.sync.write(Object.assign(new PNG(), bitmap), { filterType });
        expect(await decodePng(png)).toEqual(bitmap);
        expect(PNG.sync.read(await encodePng(bitmap)).data).toEqual(bitmap.data);
      }),
    ));

  it("are read without an alpha channel too", async () => {
    const bitmap = grey(2, [1, 2, 3, 4]);
    expect(await decodePng(PNG.sync.write(Object.assign(new PNG(), bitmap), { colorType: 2 }))).toEqual(bitmap);
  });

  it("shrink by averaging, and never grow", () => {
    const picture = grey(4, [0, 100, 200, 200, 100, 200, 0, 0]);
    expect(shrink(picture, 2)).toEqual(grey(2, [100, 100]));
    expect(shrink(picture, 9)).toBe(picture);
    expect(shrink(grey(7, Array(49).fill(77)), 3)).toEqual(grey(3, Array(9).fill(77)));
  });

  it("pass through untouched when nothing is asked", async () => {
    const png = await encodePng(grey(2, [1, 2]));
    expect((await convertImage(png, { maxWidth: 2 })).data).toBe(png);
  });

  it("are turned before they are fitted to a width", async () => {
    const png = await encodePng(grey(16, Array(16 * 64).fill(200)));
    const converted = await convertImage(png, { turns: 1, maxWidth: 32, format: "jpeg" });
    expect(converted).toMatchObject({ width: 32, height: 8, mimeType: "image/jpeg" });
    const decoded = jpeg.decode(converted.data);
    expect([decoded.width, decoded.height]).toEqual([32, 8]);
    expect(Math.abs(decoded.data[0] - 200)).toBeLessThan(4);
  });

  it("that are not whole PNGs are refused, with what was seen", async () => {
    const png = await encodePng(grey(8, Array(64).fill(9)));
    const huge = Buffer.from(png).fill(0x7f, 16, 24);
    expect(() => pngSize(Buffer.from("screencap: permission denied"))).toThrow(/permission denied/);
    expect(() => pngSize(Buffer.alloc(0))).toThrow(/empty/);
    await expect(decodePng(png.subarray(0, 40))).rejects.toMatchObject({ code: "screen_unreadable" });
    await expect(decodePng(Buffer.from(png).fill(0x7f, 44, 46))).rejects.toThrow(/checksum/);
    await expect(decodePng(huge)).rejects.toThrow(/claims/);
  });
});
