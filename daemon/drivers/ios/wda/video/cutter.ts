import { HandsetError } from "../../../../../protocol/errors.js";

const END_OF_HEAD = "\r\n\r\n";
const MAX_HEAD_BYTES = 4096;
const MAX_PICTURE_BYTES = 16 * 1024 * 1024;
const JPEG_START = Buffer.from([0xff, 0xd8, 0xff]);

/** Cuts WebDriverAgent's MJPEG into pictures, by their lengths: its delimiter is not the one that it announces. */
export class MjpegCutter {
  #chunks: Buffer[] = [];
  #bytes = 0;
  #hasGreeted = false;
  /** Of the picture that is arriving. */
  #length: number | undefined;

  constructor(private readonly label: string) {}

  /** The pictures that these bytes complete. */
  push(chunk: Buffer): Buffer[] {
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    if (this.#bytes < (this.#length ?? 0)) return [];
    const pictures: Buffer[] = [];
    let rest = Buffer.concat(this.#chunks);
    for (;;) {
      if (this.#length === undefined) {
        const end = rest.subarray(0, MAX_HEAD_BYTES).indexOf(END_OF_HEAD);
        if (end === -1 && rest.length >= MAX_HEAD_BYTES) throw this.#notMjpeg();
        if (end === -1) break;
        this.#readHead(rest.toString("latin1", 0, end));
        rest = rest.subarray(end + END_OF_HEAD.length);
      } else if (rest.length >= this.#length) {
        if (!rest.subarray(0, JPEG_START.length).equals(JPEG_START)) throw this.#notMjpeg();
        pictures.push(rest.subarray(0, this.#length));
        rest = rest.subarray(this.#length);
        this.#length = undefined;
      } else break;
    }
    this.#chunks = [rest];
    this.#bytes = rest.length;
    return pictures;
  }

  #readHead(head: string): void {
    if (!this.#hasGreeted) {
      if (!/^HTTP\/1\.[01] 200.*^content-type: *multipart\/x-mixed-replace/ims.test(head)) throw this.#notMjpeg();
      this.#hasGreeted = true;
    } else if (head !== "") {
      this.#length = Number(/^content-length: *(\d+)\s*$/im.exec(head)?.[1]);
      if (!(this.#length > 0 && this.#length <= MAX_PICTURE_BYTES)) throw this.#notMjpeg();
    }
  }

  #notMjpeg(): HandsetError {
    const message = `${this.label} does not send MJPEG on its port for the live screen. Check that no other program has that port.`;
    return new HandsetError("action_failed", message);
  }
}
