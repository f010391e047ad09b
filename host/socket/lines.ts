const NEWLINE = 0x0a;

export interface LineSink {
  /** A whole line, without its CR or LF. */
  line(bytes: Buffer): void;
  /** A line grew past the limit. `start` is its beginning; the rest of it is skipped. */
  overflow(start: Buffer): void;
}

/** Cuts bytes into lines. It decodes nothing, so a character split between chunks arrives whole. */
export class LineSplitter {
  #parts: Buffer[] = [];
  #length = 0;
  #skipping = false;

  constructor(
    private readonly maxBytes: number,
    private readonly sink: LineSink,
  ) {}

  push(chunk: Buffer): void {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, start)) {
      this.#gather(chunk.subarray(start, end));
      this.end();
      start = end + 1;
    }
    if (start < chunk.length) this.#gather(chunk.subarray(start));
  }

  /** Ends the current line. Call it when the input ends, for a last line with no newline. Empty lines are skipped. */
  end(): void {
    const bytes = this.#take(this.#length);
    this.#skipping = false;
    const line = bytes.at(-1) === 0x0d ? bytes.subarray(0, -1) : bytes;
    if (line.length > this.maxBytes) this.sink.overflow(line);
    else if (line.length > 0) this.sink.line(line);
  }

  #gather(part: Buffer): void {
    if (this.#skipping) return;
    this.#parts.push(part);
    this.#length += part.length;
    // One byte of slack, for the CR of a line that is exactly at the limit.
    if (this.#length <= this.maxBytes + 1) return;
    this.#skipping = true;
    this.sink.overflow(this.#take(this.maxBytes));
  }

  #take(length: number): Buffer {
    const [first, second] = this.#parts;
    const bytes = first && !second ? first.subarray(0, length) : Buffer.concat(this.#parts, length);
    this.#parts = [];
    this.#length = 0;
    return bytes;
  }
}

/** The non-empty lines of a byte stream. One longer than `maxBytes` is cut there. */
export async function* readLines(source: AsyncIterable<Uint8Array>, maxBytes = 1024 * 1024): AsyncGenerator<string> {
  const lines: string[] = [];
  const keep = (bytes: Buffer) => lines.push(bytes.toString("utf8", 0, maxBytes));
  const splitter = new LineSplitter(maxBytes, { line: keep, overflow: keep });
  for await (const chunk of source) {
    splitter.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength));
    yield* lines.splice(0);
  }
  splitter.end();
  yield* lines;
}
