import { setImmediate as otherWork } from "node:timers/promises";
import { HandsetError } from "../../../protocol/errors.js";
import type { Answer, Exchange } from "../../../protocol/models/transcript.js";
import type { Aliases } from "./aliases.js";

/** Of what is held until the end, and of what is given then, in which a repeated answer counts once. */
const MAX_HELD_MB = 128;
const MAX_GIVEN_MB = 16;
const MB = 1024 * 1024;
/** A shorter answer is easier to read where it stands than by its index. */
const MIN_SHARED_LENGTH = 500;

/** Gives an exchange without what is the user's own. It is called for each, in order. */
export type Cut = (exchange: Exchange) => Exchange;

/** What one device and its tools were asked, and answered. */
export class Transcript {
  #exchanges: Exchange[] = [];
  #heldBytes = 0;
  #open = true;

  constructor(
    private readonly aliases: Aliases,
    private readonly cut: Cut,
  ) {}

  /** The device's handle outlives its transcript, and then has nothing to do for it. */
  get open(): boolean {
    return this.#open;
  }

  /** Notes a request in its place. The result takes the answer, if one comes. */
  ask(exchange: Exchange): (answer: Answer) => void {
    if (this.#hasRoomFor(exchange)) this.#exchanges.push(exchange);
    return (answer) => {
      if (this.#hasRoomFor(answer)) exchange.answer = answer;
    };
  }

  discard(): void {
    this.#open = false;
    this.#exchanges = [];
  }

  async finish(): Promise<Exchange[]> {
    const held = this.#exchanges;
    this.discard();
    if (this.#heldBytes > MAX_HELD_MB * MB) throw tooLarge(MAX_HELD_MB);
    const given: Exchange[] = [];
    const firstWith = new Map<string, number>();
    let bytes = 0;
    for (const raw of held) {
      const { answer, ...request } = this.aliases.inAll(this.cut(raw));
      const text = JSON.stringify(answer ?? null);
      const sameAs = firstWith.get(text);
      if (sameAs === undefined && text.length >= MIN_SHARED_LENGTH) firstWith.set(text, given.length);
      const exchange = sameAs === undefined ? { ...request, answer } : { ...request, sameAs };
      given.push(exchange);
      bytes += Buffer.byteLength(JSON.stringify(exchange));
      if (bytes > MAX_GIVEN_MB * MB) throw tooLarge(MAX_GIVEN_MB);
      await otherWork();
    }
    return given;
  }

  #hasRoomFor(part: object): boolean {
    if (!this.#open) return false;
    this.#heldBytes += JSON.stringify(part).length;
    if (this.#heldBytes > MAX_HELD_MB * MB) this.discard();
    return this.#open;
  }
}

function tooLarge(megabytes: number): HandsetError {
  const message = `The device's answers came to more than ${megabytes} MB, so none were kept. Share the report alone.`;
  return new HandsetError("too_large", message);
}
