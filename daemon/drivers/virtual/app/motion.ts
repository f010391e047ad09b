import { createHash } from "node:crypto";
import { MOTION_DEFAULTS, type MotionOption, type MotionSettings } from "../../../../protocol/virtual-app.js";

export type Timing = Exclude<keyof MotionSettings, "jitter" | "seed">;

/** How long things take on a device that moves. */
export class Motion {
  private readonly draws = new Map<string, number>();

  private constructor(private readonly settings: MotionSettings) {}

  static of(option: MotionOption | undefined): Motion | undefined {
    return option ? new Motion(option === true ? {} : option) : undefined;
  }

  /** The next duration of this kind. */
  next(timing: Timing): number {
    return (this.settings[timing] ?? MOTION_DEFAULTS[timing]) * this.stretch(timing);
  }

  /** The next factor by which jitter lengthens or shortens something of this kind. */
  stretch(kind: string): number {
    return 1 + (this.settings.jitter ?? MOTION_DEFAULTS.jitter) * (2 * this.random(kind) - 1);
  }

  /** From 0 to 1. Each kind has its own series, so that one more read does not change how long the next sheet takes. */
  random(kind: string): number {
    const draw = this.draws.get(kind) ?? 0;
    this.draws.set(kind, draw + 1);
    const digest = createHash("sha256")
      .update(`${this.settings.seed ?? MOTION_DEFAULTS.seed} ${kind} ${draw}`)
      .digest();
    return digest.readUInt32BE() / 2 ** 32;
  }
}

/** How far a slide has come, from 0 to 1. It starts fast and ends slowly. */
export function progress(elapsedMs: number, durationMs: number): number {
  return elapsedMs >= durationMs ? 1 : 1 - (1 - Math.max(0, elapsedMs) / durationMs) ** 3;
}

/** Something that slides between hidden, 0, and shown, 1, and can turn round on the way. */
export class Slide {
  private from = 0;
  private to = 0;
  private startedAt = 0;
  private durationMs = 0;

  get opening(): boolean {
    return this.to === 1;
  }

  start(open: boolean, now: number, durationMs: number): void {
    this.from = this.at(now);
    this.to = open ? 1 : 0;
    this.startedAt = now;
    this.durationMs = durationMs;
  }

  at(now: number): number {
    return this.from + (this.to - this.from) * progress(now - this.startedAt, this.durationMs);
  }

  isMoving(now: number): boolean {
    return now < this.startedAt + this.durationMs;
  }
}
