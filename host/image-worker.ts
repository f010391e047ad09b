import { type Conversion, convertImage } from "./images.js";
import { serveJobs } from "./job-thread.js";

export interface ImageRequest {
  png: Uint8Array;
  conversion: Conversion;
}

serveJobs(({ png, conversion }: ImageRequest) => convertImage(Buffer.from(png), conversion));
