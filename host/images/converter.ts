import { JobThread } from "../processes/job-thread.js";
import { type Conversion, convertImage, type EncodedImage, needsDecoding } from "./convert.js";
import type { ImageRequest } from "./worker.js";

/** `convertImage` on a thread of its own, since a phone's screenshot takes some tenths of a second to convert. */
export class ImageConverter {
  readonly #thread = new JobThread<ImageRequest, EncodedImage>("dist/image-worker.js");

  async convert(png: Buffer, conversion: Conversion, signal: AbortSignal): Promise<EncodedImage> {
    if (!needsDecoding(png, conversion)) return convertImage(png, conversion);
    const image = await this.#thread.run({ png, conversion }, signal);
    return { ...image, data: Buffer.from(image.data) };
  }

  stop(): Promise<void> {
    return this.#thread.stop();
  }
}
