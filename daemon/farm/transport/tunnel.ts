import { Duplex } from "node:stream";
import { HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { Clock } from "../../runtime/clock.js";
import { decodeReason, encodeFrame, encodeReason, FRAME_BYTES, type Frame, Kind, NOTHING } from "./frames.js";

/** How much may be sent that the other end has not read. NATS has no back-pressure, and cuts off a slow reader. */
const WINDOW_BYTES = 2 * 1024 * 1024;
/** The other end is told when this much more has been read. */
const ROOM_BYTES = WINDOW_BYTES / 4;

export interface TunnelSetup {
  publish(frame: Buffer): void;
  clock: Clock;
  /** It closes after hearing nothing for this long. */
  graceMs: number;
}

export function tunnelLost(why: string, details?: Record<string, unknown>): HandsetError {
  return new HandsetError("connection_lost", why, { details });
}

/**
 * A byte stream over messages that may be lost, as they are when a server dies. Its frames are numbered, and those
 * after a gap are sent again, so each byte arrives once and in order, or the tunnel closes.
 */
export class Tunnel extends Duplex {
  /** Sent, and not known to have arrived. The first has the number `#confirmed`. */
  readonly #unconfirmed: Buffer[] = [];
  #confirmed = 0;
  #sentAgainFrom = -1;
  #sentBytes = 0;
  #readThere = 0;
  #pending: { rest: Buffer; done(): void } | undefined;
  #whenConfirmed: (() => void) | undefined;

  #expected = 0;
  #receivedBytes = 0;
  #told = { expected: 0, read: 0 };
  #askedAgainFrom = -1;
  #heardAt: number;
  #spokeAt: number;
  #ends = { sent: false, received: false };
  #isResetThere = false;

  constructor(private readonly setup: TunnelSetup) {
    super({ allowHalfOpen: true, highWaterMark: FRAME_BYTES });
    this.#heardAt = this.#spokeAt = setup.clock.monotonic();
    // Whoever uses it learns of a failure from `errored` when it closes.
    this.on("error", () => {});
  }

  /** The first frame, which says what the tunnel is for. */
  open(purpose: object): void {
    this.#send(Kind.open, Buffer.from(JSON.stringify(purpose)));
  }

  receive(frame: Frame): void {
    // After a freeze, frames that are long overdue may be read before any timer has run.
    if (this.#closeIfSilent()) return;
    this.#heardAt = this.setup.clock.monotonic();
    if (frame.kind === Kind.reset) {
      this.#resetThere(frame);
      return;
    }
    this.#confirm(frame);
    if (frame.kind === Kind.again) this.#sendAgain();
    else if (frame.number > this.#expected) this.#askAgain(frame.kind === Kind.status);
    else if (frame.kind === Kind.status) return;
    else if (frame.number === this.#expected) this.#take(frame);
    else this.#tellStatus();
  }

  /** Call a few times in each grace period, and when the connection to the server has been made again. */
  tick(isUrgent = false): void {
    if (this.#closeIfSilent()) return;
    const isDue = this.setup.clock.monotonic() - this.#spokeAt >= this.setup.graceMs / 5;
    const hasNews = this.#told.expected !== this.#expected || this.#unconfirmed.length > 0;
    if (isUrgent || isDue || hasNews) this.#tellStatus();
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    this.#pending = { rest: chunk, done };
    this.#sendPending();
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    this._write(Buffer.concat(chunks.map(({ chunk }) => chunk)), "buffer", done);
  }

  override _final(done: () => void): void {
    this.#ends.sent = true;
    this.#whenConfirmed = done;
    this.#send(Kind.end, NOTHING);
  }

  override _read(): void {
    // What is being read is still counted in `readableLength`.
    if (this.#receivedBytes - this.#told.read >= ROOM_BYTES) queueMicrotask(() => this.#tellIfRoom());
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    const isComplete = this.#ends.received && this.writableFinished;
    if (!isComplete && !this.#isResetThere) {
      const reason = error ? toHandsetError(error) : tunnelLost("The other end closed the connection.");
      this.setup.publish(this.#frame(Kind.reset, encodeReason(reason)));
    }
    done(error);
  }

  #frame(kind: Kind, body: Buffer): Buffer {
    const [expected, read] = [this.#expected, this.#receivedBytes - this.readableLength];
    this.#told = { expected, read };
    this.#spokeAt = this.setup.clock.monotonic();
    return encodeFrame({ kind, number: this.#confirmed + this.#unconfirmed.length, expected, read, body });
  }

  #send(kind: Kind, body: Buffer): void {
    const frame = this.#frame(kind, body);
    this.#unconfirmed.push(frame);
    this.setup.publish(frame);
  }

  /** On a slow network a gap is asked about many times before it is filled, and only the first gets the whole window. */
  #sendAgain(): void {
    const frames = this.#sentAgainFrom === this.#confirmed ? this.#unconfirmed.slice(0, 1) : this.#unconfirmed;
    this.#sentAgainFrom = this.#confirmed;
    for (const frame of frames) this.setup.publish(frame);
  }

  #sendPending(): void {
    const pending = this.#pending;
    if (!pending) return;
    while (pending.rest.length > 0) {
      if (this.#sentBytes - this.#readThere >= WINDOW_BYTES) return;
      const body = pending.rest.subarray(0, FRAME_BYTES);
      pending.rest = pending.rest.subarray(body.length);
      this.#sentBytes += body.length;
      this.#send(Kind.data, body);
    }
    this.#pending = undefined;
    pending.done();
  }

  #confirm({ expected, read }: Pick<Frame, "expected" | "read">): void {
    if (expected > this.#confirmed) this.#confirmed += this.#unconfirmed.splice(0, expected - this.#confirmed).length;
    this.#readThere = Math.max(this.#readThere, read);
    this.#sendPending();
    if (this.#unconfirmed.length > 0) return;
    const finish = this.#whenConfirmed;
    this.#whenConfirmed = undefined;
    finish?.();
  }

  #take({ kind, body }: Frame): void {
    this.#expected++;
    if (kind === Kind.end) {
      this.#ends.received = true;
      this.#tellStatus();
      this.push(null);
    } else if (kind === Kind.data && body.length > 0) {
      if (this.#ends.received || this.readableLength > 2 * WINDOW_BYTES) {
        this.destroy(tunnelLost("The other end sent more than it may."));
        return;
      }
      this.#receivedBytes += body.length;
      this.push(body);
      this.#tellIfRoom();
    }
  }

  #tellIfRoom(): void {
    if (this.#receivedBytes - this.readableLength - this.#told.read >= ROOM_BYTES) this.#tellStatus();
  }

  #tellStatus(): void {
    if (!this.destroyed) this.setup.publish(this.#frame(Kind.status, NOTHING));
  }

  /** Once for a gap, however many frames follow it. A status shows that the request, or its answer, was lost too. */
  #askAgain(isRepeat: boolean): void {
    if (this.#askedAgainFrom === this.#expected && !isRepeat) return;
    this.#askedAgainFrom = this.#expected;
    this.setup.publish(this.#frame(Kind.again, NOTHING));
  }

  #resetThere({ body }: Frame): void {
    this.#isResetThere = true;
    // It had everything and was gone, but its last confirmation was lost.
    const isComplete = this.#ends.sent && this.#ends.received && body.length === 0;
    if (isComplete) this.#confirm({ expected: Number.POSITIVE_INFINITY, read: 0 });
    else this.destroy(decodeReason(body) ?? tunnelLost("The other end no longer has the connection."));
  }

  #closeIfSilent(): boolean {
    const { clock, graceMs } = this.setup;
    const isSilent = !this.#isResetThere && clock.monotonic() - this.#heardAt > graceMs;
    if (isSilent) this.destroy(tunnelLost(`Nothing was heard for ${graceMs / 1000} s.`));
    return this.destroyed;
  }
}
