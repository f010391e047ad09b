import type { Clock } from "../../runtime/clock.js";
import { Latest } from "../../runtime/latest.js";
import type { Bus } from "./bus.js";
import { decodeFrame, encodeFrame, type Frame, Kind, NOTHING } from "./frames.js";
import { Tunnel } from "./tunnel.js";

const TICK_MS = 250;
const MAX_REMEMBERED = 50_000;

/** Where a frame that came on a subject belongs. */
export interface Address {
  /** The subject that this end of its tunnel publishes on. It is made from the frame's own, never from a reply. */
  subject: string;
  /** For a tunnel that the other end opens, where that end has a grace of its own. */
  graceMs?: number;
  /** Given a tunnel that the other end has opened, and what for. Absent where none may be. */
  accept?(tunnel: Tunnel, purpose: Buffer): void;
}

/** The tunnels on one connection to the server, each known by the subject that it publishes on. */
export class Tunnels {
  readonly #open = new Map<string, Tunnel>();
  /** An opening that is sent again must not open a second tunnel, which would repeat all that the first one did. */
  readonly #closed = new Latest<string, true>(MAX_REMEMBERED);
  #stopTicking: (() => void) | undefined;

  constructor(
    private readonly bus: Pick<Bus, "onConnect" | "subscribe" | "publish">,
    private readonly clock: Clock,
    private readonly acceptedGraceMs: number,
  ) {
    bus.onConnect(() => {
      for (const tunnel of this.#open.values()) tunnel.tick(true);
    });
  }

  /** How many are open. */
  get size(): number {
    return this.#open.size;
  }

  listen(pattern: string, addressOf: (words: string[]) => Address | undefined): void {
    this.bus.subscribe(pattern, (subject, bytes) => {
      const address = addressOf(subject.split("."));
      const frame = address && decodeFrame(bytes);
      if (!frame) return;
      const tunnel = this.#open.get(address.subject);
      if (tunnel) tunnel.receive(frame);
      else this.#receiveStray(address, frame);
    });
  }

  open(subject: string, purpose: object, graceMs: number): Tunnel {
    const tunnel = this.#add(subject, graceMs);
    tunnel.open(purpose);
    return tunnel;
  }

  /** A frame of no open tunnel opens one, or is answered with what its sender must do. */
  #receiveStray({ subject, accept, graceMs = this.acceptedGraceMs }: Address, frame: Frame): void {
    if (frame.kind === Kind.reset) return;
    const isNew = accept !== undefined && frame.expected === 0 && !this.#closed.has(subject);
    if (isNew && frame.kind === Kind.open) {
      const tunnel = this.#add(subject, graceMs);
      tunnel.receive(frame);
      accept(tunnel, frame.body);
    } else if (!isNew || frame.kind === Kind.status) {
      const kind = isNew ? Kind.again : Kind.reset;
      this.bus.publish(subject, encodeFrame({ kind, number: 0, expected: 0, read: 0, body: NOTHING }));
    }
  }

  #add(subject: string, graceMs: number): Tunnel {
    const tunnel = new Tunnel({ publish: (frame) => this.bus.publish(subject, frame), clock: this.clock, graceMs });
    this.#open.set(subject, tunnel);
    tunnel.once("close", () => {
      this.#open.delete(subject);
      this.#closed.set(subject, true);
    });
    this.#keepTicking();
    return tunnel;
  }

  #keepTicking(): void {
    this.#stopTicking ??= this.clock.after(TICK_MS, () => {
      this.#stopTicking = undefined;
      for (const tunnel of this.#open.values()) tunnel.tick();
      if (this.#open.size > 0) this.#keepTicking();
    });
  }
}
