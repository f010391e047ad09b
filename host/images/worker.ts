import { serveJobs } from "../processes/job-thread.js";
import { type Conversion, convertImage } from "./convert.js";

export interface ImageRequest {
  png: Uint8Array;
  conversion: Conversion;
}

serveJobs(({ png, conversion }: ImageRequest) => convertImage(Buffer.from(png), conversion));
