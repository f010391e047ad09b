import type { OverlayOptions, Sharp } from "sharp";
import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { Bounds } from "../../protocol/models/screen.js";
import { pixelsWithin, type Size, scaleBounds, turnedSize } from "./areas.js";
import { inTurn } from "./queue.js";
import { loadSharp } from "./sharp.js";

export type { Size };

/** Rows of red, green, blue and alpha bytes, from the top. */
export interface Bitmap extends Size {
  data: Buffer;
}

/** Its steps are taken in this order. */
export interface Conversion {
  /** Clockwise quarter turns. */
  turns?: number;
  /** The part to keep, in pixels of the turned picture. */
  crop?: Bounds;
  /** A narrower picture is not enlarged. */
  maxWidth?: number;
  /** Painted over. In pixels of the turned and cropped picture, before it is shrunk. */
  covered?: readonly Bounds[];
  /** An SVG of the `convertedSize`, drawn on top. Its text must be paths, since a machine may have no fonts. */
  drawing?: string;
  format?: "png" | "jpeg";
  /** For JPEG, from 1 to 100. */
  quality?: number;
}

export interface EncodedImage extends Size {
  data: Buffer;
  mimeType: "image/png" | "image/jpeg";
}

/** The signature, and the length and name of the header chunk that always follows it. */
export const PNG_START = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");
const JPEG_START = Buffer.from("ffd8ff", "hex");
/** Above any display, and low enough that a false header cannot exhaust memory. */
const MAX_PIXELS = 50_000_000;
const COVER = "#6b7280";
/** In pixels: how far shrinking smears what is at the edge of a covered area. */
const SMEAR = 2;

/** `reason` is for a caller that knows where the picture came from, and so has a better cure. */
function unreadable(reason: string): HandsetError {
  const message = `The picture is not a readable PNG: ${reason}. Take it again.`;
  return new HandsetError("screen_unreadable", message, { details: { reason } });
}

/** Reads only the header. */
export function pngSize(png: Buffer): Size {
  if (png.length < 24 || !png.subarray(0, PNG_START.length).equals(PNG_START)) {
    if (png.subarray(0, JPEG_START.length).equals(JPEG_START)) throw unreadable("it is a JPEG");
    throw unreadable(png.length === 0 ? "it is empty" : `it starts ${JSON.stringify(png.toString("latin1", 0, 60))}`);
  }
  return { width: png.readUInt32BE(16), height: png.readUInt32BE(20) };
}

/** Has sharp do some work on a PNG. Nothing else gets past the header, so sharp's other decoders see no input. */
export async function withPng<T>(png: Buffer, work: (image: Sharp) => Promise<T>, signal?: AbortSignal): Promise<T> {
  const { width, height } = pngSize(png);
  if (width * height === 0 || width * height > MAX_PIXELS) throw unreadable(`it claims ${width}×${height} pixels`);
  const image = loadSharp()(png);
  const failed = (error: unknown) => Promise.reject(unreadable(messageOf(error).trim().replace(/\s+/g, " ")));
  return inTurn(() => work(image).catch(failed), signal);
}

export function fromBitmap({ width, height, data }: Bitmap): Sharp {
  return loadSharp()(data, { raw: { width, height, channels: 4 } });
}

function sizesOf(png: Buffer, { turns = 0, crop, maxWidth = Number.POSITIVE_INFINITY }: Conversion) {
  const turned = turnedSize(pngSize(png), turns);
  const region = crop && pixelsWithin(crop, turned);
  if (crop && !region) {
    const message = `The part to keep lies outside the picture, which is ${turned.width}×${turned.height}.`;
    throw new HandsetError("action_failed", `${message} Bring it into sight first.`);
  }
  const whole = region ?? turned;
  const width = Math.min(whole.width, Math.max(1, Math.floor(maxWidth)));
  return { region, whole, width, height: Math.max(1, Math.round((whole.height * width) / whole.width)) };
}

export function convertedSize(png: Buffer, conversion: Conversion): Size {
  const { width, height } = sizesOf(png, conversion);
  return { width, height };
}

function overlaysOf({ covered = [], drawing }: Conversion, size: Size, zoom: number): OverlayOptions[] {
  const covers = covered.flatMap((area) => {
    const region = pixelsWithin(scaleBounds(area, zoom, zoom < 1 ? SMEAR : 0), size);
    if (!region) return [];
    const { left, top, width, height } = region;
    return { left, top, input: { create: { width, height, channels: 3, background: COVER } } } as const;
  });
  return drawing ? [...covers, { input: Buffer.from(drawing), left: 0, top: 0 }] : covers;
}

/** Works out the steps at once, so that a mistake in them is not taken for a fault of the picture. */
function stepsOf(png: Buffer, conversion: Conversion): (image: Sharp) => Sharp {
  const { turns = 0 } = conversion;
  const { region, whole, ...size } = sizesOf(png, conversion);
  const overlays = overlaysOf(conversion, size, size.width / whole.width);
  const shrink = (image: Sharp, to: Size) => (size.width < whole.width ? image.resize({ ...to, fit: "fill" }) : image);
  return (image) => {
    // Turning holds the whole picture in memory, so where it can it follows the shrinking.
    const shaped = region
      ? shrink(image.rotate(turns * 90).extract(region), size)
      : shrink(image, turnedSize(size, turns)).rotate(turns * 90);
    return overlays.length > 0 ? shaped.composite(overlays) : shaped;
  };
}

export async function decodePng(
  png: Buffer,
  conversion: Pick<Conversion, "turns" | "crop" | "maxWidth"> = {},
  signal?: AbortSignal,
): Promise<Bitmap> {
  const steps = stepsOf(png, conversion);
  const toBytes = (image: Sharp) => steps(image).toColourspace("srgb").ensureAlpha().raw().toBuffer();
  return { ...convertedSize(png, conversion), data: await withPng(png, toBytes, signal) };
}

export async function encodePng(bitmap: Bitmap, xmp?: string): Promise<Buffer> {
  const image = fromBitmap(bitmap).png();
  return inTurn(() => (xmp ? image.withXmp(xmp) : image).toBuffer());
}

function changesNothing(png: Buffer, conversion: Conversion): boolean {
  const { turns = 0, crop, covered, drawing, format = "png" } = conversion;
  if (format !== "png" || turns % 4 !== 0 || crop || covered?.length || drawing) return false;
  return convertedSize(png, conversion).width === pngSize(png).width;
}

/** A PNG that needs no change comes back as it is, and sharp is not loaded. */
export async function convertImage(
  png: Buffer,
  conversion: Conversion = {},
  signal?: AbortSignal,
): Promise<EncodedImage> {
  if (changesNothing(png, conversion)) return { ...pngSize(png), data: png, mimeType: "image/png" };
  const { format = "png", quality = 80, drawing } = conversion;
  const steps = stepsOf(png, conversion);
  // Optimised coding holds the whole picture in memory, and subsampled colour blurs a drawing's thin lines.
  const jpeg = { quality, optimiseCoding: false, chromaSubsampling: drawing ? "4:4:4" : "4:2:0" };
  const encode = (image: Sharp) => (format === "png" ? steps(image).png() : steps(image.flatten()).jpeg(jpeg));
  const data = await withPng(png, (image) => encode(image).toBuffer(), signal);
  return { ...convertedSize(png, conversion), data, mimeType: `image/${format}` };
}
