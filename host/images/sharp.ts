import { createRequire } from "node:module";
import type sharp from "sharp";
import { sharpFailure } from "../installation/native-modules.js";

let loaded: typeof sharp | undefined;

/** On first use, since it costs a tenth of a second and 18 MiB. Only on the main thread: libvips outlives a worker. */
export function loadSharp(): typeof sharp {
  if (loaded) return loaded;
  try {
    const required: typeof sharp = createRequire(import.meta.url)("sharp");
    // No picture is worked on twice.
    required.cache(false);
    loaded = required;
    return required;
  } catch (error) {
    throw sharpFailure(error);
  }
}
