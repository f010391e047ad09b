// Lengths are points, and speeds points a millisecond.
const SPEED_KEPT_EACH_MS = 0.998;
const DECAY = -Math.log(SPEED_KEPT_EACH_MS);
/** Slower than this a list does not start to coast, and a coasting one stops. */
const MIN_SPEED = 0.05;
const MAX_SPEED = 8;

export interface Pull {
  /** By how much the offset grows under the finger. */
  distance: number;
  moveMs: number;
  restMs: number;
  /** As the finger lifts, with the sign of `distance`. */
  speed: number;
}

/** Where a list is, at any time from the moment a finger took hold of it. */
export class Scroll {
  constructor(
    private readonly from: number,
    private readonly max: number,
    private readonly startedAt: number,
    private readonly pull: Pull = { distance: 0, moveMs: 0, restMs: 0, speed: 0 },
  ) {}

  offsetAt(now: number): number {
    const { distance, moveMs } = this.pull;
    const pulled =
      now >= this.startedAt + moveMs ? distance : (distance * Math.max(0, now - this.startedAt)) / (moveMs || 1);
    const coastedMs = Math.max(0, Math.min(now - this.liftedAt, this.coastMs));
    const coasted = (this.speed * (1 - SPEED_KEPT_EACH_MS ** coastedMs)) / DECAY;
    return Math.max(0, Math.min(this.max, this.from + pulled + coasted));
  }

  isMoving(now: number): boolean {
    const atItsEnd = this.offsetAt(now) === (this.pull.distance > 0 ? this.max : 0);
    return now < this.liftedAt + this.coastMs && !atItsEnd;
  }

  stoppedAt(now: number): Scroll {
    return new Scroll(this.offsetAt(now), this.max, now);
  }

  private get liftedAt(): number {
    return this.startedAt + this.pull.moveMs + this.pull.restMs;
  }

  private get speed(): number {
    return Math.max(-MAX_SPEED, Math.min(MAX_SPEED, this.pull.speed));
  }

  private get coastMs(): number {
    return Math.max(0, Math.log(Math.abs(this.speed) / MIN_SPEED) / DECAY);
  }
}
