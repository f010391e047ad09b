import { afterAll, expect, it } from "vitest";
import { convertImage, encodePng } from "../../../host/images/convert.js";
import { ImageConverter } from "../../../host/images/converter.js";

const converter = new ImageConverter();
afterAll(() => converter.stop());
const { signal } = new AbortController();
const picture = (width) => encodePng({ width, height: 20, data: Buffer.alloc(width * 80, width) });

it("gives each of several callers their own picture, as the plain function would", async () => {
  const pngs = await Promise.all([30, 40, 50].map(picture));
  const conversion = { turns: 1, format: "jpeg" };
  expect(await Promise.all(pngs.map((png) => converter.convert(png, conversion, signal)))).toEqual(
    await Promise.all(pngs.map((png) => convertImage(png, conversion))),
  );
});

it("stops a cancelled conversion, and never gives its result to the next caller", async () => {
  const [first, second] = await Promise.all([30, 40].map(picture));
  const stop = new AbortController();
  const cancelled = converter.convert(first, { turns: 2 }, stop.signal);
  const next = converter.convert(second, { turns: 2 }, signal);
  stop.abort(new Error("gave up"));
  await expect(cancelled).rejects.toThrow("gave up");
  expect((await next).width).toBe(40);
});

it("keeps the code of a failure", async () => {
  const cut = (await picture(30)).subarray(0, 40);
  await expect(converter.convert(cut, { turns: 1 }, signal)).rejects.toMatchObject({ code: "screen_unreadable" });
});
