import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { Size } from "./areas.js";
import { loadSharp } from "./sharp.js";

function unreadable(cause: unknown): never {
  const message = `The device sent a picture that is not a readable JPEG (${messageOf(cause).trim()}). Try again.`;
  throw new HandsetError("screen_unreadable", message, { cause });
}

/** Reads only the header. The size is that of the picture upright, and `isTurned` says that its pixels are not. */
export async function jpegShape(jpeg: Buffer): Promise<Size & { isTurned: boolean }> {
  const { autoOrient, orientation = 1 } = await loadSharp()(jpeg).metadata().catch(unreadable);
  return { ...autoOrient, isTurned: orientation !== 1 };
}

/** The picture with its pixels upright, and at this size, between black bars if it has another shape. */
export async function fitJpeg(jpeg: Buffer, { width, height }: Size): Promise<Buffer> {
  const shape = await jpegShape(jpeg);
  if (!shape.isTurned && shape.width === width && shape.height === height) return jpeg;
  const fitted = loadSharp()(jpeg).autoOrient().resize(width, height, { fit: "contain" });
  return fitted.jpeg({ quality: 90, optimiseCoding: false }).toBuffer().catch(unreadable);
}
