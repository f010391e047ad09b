// A baseline is a plain PNG. It also notes where each mask was, since a masked clock or name may be narrower next time.
import { z } from "zod";
import { type Bitmap, decodePng, encodePng, withPng } from "../../../../host/images/convert.js";
import { readUserBytes } from "../../../../host/user-files/text.js";
import { tryParseJson } from "../../../../protocol/envelope.js";
import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import { bounds } from "../../../../protocol/models/screen.js";
import { savePicture } from "../picture.js";

const MAX_BYTES = 64 * 1024 * 1024;
const HOW_TO_WRITE = "with update: true while the screen is as it should be";

export const MAX_AREAS_PER_MASK = 200;
const maskAreas = z.record(z.string(), z.array(bounds).max(MAX_AREAS_PER_MASK));
/** In the picture's pixels, under each mask's key. */
export type MaskAreas = z.output<typeof maskAreas>;

export interface Baseline {
  png: Buffer;
  bitmap: Bitmap;
  masked: MaskAreas;
}

function toXmp(masked: MaskAreas): string {
  const note = Buffer.from(JSON.stringify(masked)).toString("base64");
  return (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">' +
    `<rdf:Description xmlns:handset="urn:handset:baseline" handset:masks="${note}"/></rdf:RDF></x:xmpmeta>`
  );
}

function fromXmp(xmp: Buffer | undefined): MaskAreas {
  const [, note = ""] = /handset:masks="([^"]*)"/.exec(String(xmp)) ?? [];
  return maskAreas.safeParse(tryParseJson(Buffer.from(note, "base64").toString())).data ?? {};
}

export async function readBaseline(path: string, signal: AbortSignal): Promise<Baseline> {
  try {
    const png = await readUserBytes(path, MAX_BYTES);
    const bitmap = await decodePng(png, {}, signal);
    const { xmp } = await withPng(png, (image) => image.metadata(), signal);
    return { png, bitmap, masked: fromXmp(xmp) };
  } catch (error) {
    if (hasCode(error, "file_not_found")) {
      const message = `The baseline ${path} does not exist. To make it, run the same check ${HOW_TO_WRITE}.`;
      throw new HandsetError("file_not_found", message, { cause: error });
    }
    if (!hasCode(error, "screen_unreadable")) throw error;
    const cause = `The baseline ${path} is not a readable PNG: ${error.details?.reason}`;
    throw new HandsetError("invalid_file", `${cause}. Restore it, or make it again ${HOW_TO_WRITE}.`, { cause: error });
  }
}

/** So that a slip of the hand does not put a picture in place of some other file. */
export function checkBaselineName(path: string): void {
  if (/\.png$/i.test(path)) return;
  throw new HandsetError("invalid_params", `A baseline is written as a PNG, so end its name in .png, unlike ${path}.`);
}

export async function writeBaseline(path: string, bitmap: Bitmap, masked: MaskAreas): Promise<void> {
  const xmp = Object.keys(masked).length > 0 ? toXmp(masked) : undefined;
  await savePicture("The baseline", path, await encodePng(bitmap, xmp));
}
