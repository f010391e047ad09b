import { describeMistake, type Mistake } from "../../host/user-files/index.js";
import { LIMITS } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import { MAX_PLAN_STEPS } from "../../protocol/plan.js";
import { TypedTexts } from "./typed-texts.js";

/** In characters: what includes and repeats may add to a plan. */
export const MAX_GROWTH = 4 * 1024 * 1024;

/** The plan has grown past what may be read on the daemon's own thread. */
export class NeedsOwnThread extends Error {}

/** What the reading of a plan and of all that it includes has found, and what it may still add. */
export class Gathered {
  readonly mistakes: Mistake[] = [];
  readonly warnings: Mistake[] = [];
  /** Each use of a parameter, in order. */
  readonly placeholders: string[] = [];
  readonly typed = new TypedTexts();
  #filledIn = 0;
  #growth = 0;
  #addedSteps = 0;

  /** `quickGrowth` is set on the daemon's own thread. */
  constructor(private readonly quickGrowth = Number.POSITIVE_INFINITY) {}

  get isOvergrown(): boolean {
    return this.#growth > MAX_GROWTH || this.#addedSteps > MAX_PLAN_STEPS;
  }

  fillIn(characters: number): void {
    this.#filledIn += characters;
    if (this.#filledIn <= LIMITS.lineBytes) return;
    const message = `The parameters add over ${LIMITS.lineBytes} characters to the plan. Split it.`;
    throw new HandsetError("too_large", message);
  }

  /** Whether there is room for what an include or a repeat adds. The first to find none is a mistake, made by `blame`. */
  grow(added: { characters: number; steps: number }, blame: (cause: string) => Mistake): boolean {
    if (this.isOvergrown) return false;
    this.#growth += added.characters;
    this.#addedSteps += added.steps;
    if (this.#growth > this.quickGrowth) throw new NeedsOwnThread();
    if (!this.isOvergrown) return true;
    const limit = this.#growth > MAX_GROWTH ? `${MAX_GROWTH} characters` : `${MAX_PLAN_STEPS} steps`;
    this.mistakes.push(blame(`includes and repeats add over ${limit} to the plan. Repeat less, or split it.`));
    return false;
  }
}

/** Each once, though its file was included twice: file by file, and by line. */
export function inOrder(mistakes: readonly Mistake[]): Mistake[] {
  const files = [...new Set(mistakes.map(({ file }) => file))];
  return [...new Map(mistakes.map((mistake) => [describeMistake(mistake), mistake])).values()].sort(
    (a, b) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line,
  );
}
