import type { Socket } from "node:net";
import { HandsetError } from "../../../../protocol/errors.js";
import { onAbort } from "../../../runtime/context.js";

export const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

export function tooMuchOutput(limit: number): HandsetError {
  return new HandsetError("too_large", `The device wrote more than ${limit} bytes for one command. Ask it for less.`);
}

/** A socket that is read on demand, so a slow reader slows the device. Aborting the signal closes it. */
export class ByteStream {
  /** Hears of all that is read from here on. */
  listener: { read(chunk: Buffer): void; closed(): void } | undefined;
  #wake: (() => void) | undefined;
  #ended = false;
  #failure: Error | undefined;
  readonly #stopListening: () => void;

  constructor(
    private readonly socket: Socket,
    private readonly signal: AbortSignal,
    /** The error for a connection that broke or ended too soon. */
    readonly broken: (cause?: Error) => HandsetError,
  ) {
    socket.on("error", (error) => {
      this.#failure = error;
    });
    socket.on("readable", this.#stir).on("end", this.#finish).on("close", this.#finish);
    this.#stopListening = onAbort(signal, () => socket.destroy());
  }

  readonly #stir = () => this.#wake?.();

  readonly #finish = () => {
    this.#ended = true;
    this.#stir();
  };

  /** Whatever has arrived, up to `most` bytes. Undefined at a clean end. */
  async next(most = Number.POSITIVE_INFINITY): Promise<Buffer | undefined> {
    for (;;) {
      this.signal.throwIfAborted();
      const { readableLength } = this.socket;
      const chunk: Buffer | null = readableLength > most ? this.socket.read(most) : this.socket.read();
      if (chunk) {
        this.listener?.read(chunk);
        return chunk;
      }
      if (this.#failure) throw this.broken(this.#failure);
      if (this.#ended) return undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  async read(length: number): Promise<Buffer> {
    if (length > MAX_OUTPUT_BYTES) throw tooMuchOutput(MAX_OUTPUT_BYTES);
    const parts: Buffer[] = [];
    for (let missing = length; missing > 0; ) {
      const chunk = await this.next(missing);
      if (!chunk) throw this.broken();
      if (chunk.length === length) return chunk;
      parts.push(chunk);
      missing -= chunk.length;
    }
    return Buffer.concat(parts);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (let chunk = await this.next(); chunk; chunk = await this.next()) yield chunk;
  }

  async readToEnd(limit = MAX_OUTPUT_BYTES): Promise<Buffer> {
    const parts: Buffer[] = [];
    let length = 0;
    for await (const chunk of this) {
      length += chunk.length;
      if (length > limit) throw tooMuchOutput(limit);
      parts.push(chunk);
    }
    return Buffer.concat(parts);
  }

  /** Resolves once the system has taken the bytes. */
  write(data: Uint8Array | string): Promise<void> {
    return new Promise((resolve, reject) => {
      this.socket.write(data, (error) => {
        if (this.signal.aborted) reject(this.signal.reason);
        else if (error) reject(this.broken(error));
        else resolve();
      });
    });
  }

  /** Hands the socket to a new owner. The signal no longer closes it. */
  release(): Socket {
    this.#stopListening();
    return this.socket.off("readable", this.#stir).off("end", this.#finish).off("close", this.#finish);
  }

  close(): void {
    this.listener?.closed();
    this.listener = undefined;
    this.#stopListening();
    this.socket.destroy();
  }
}

/** A command that exits without reading all its input says why in its output, which matters more than the failed write. */
export function wasTaken(writing: Promise<void>): Promise<boolean> {
  return writing.then(() => true).catch(() => false);
}
