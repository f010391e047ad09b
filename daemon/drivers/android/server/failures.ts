import { readFileSync } from "node:fs";
import { z } from "zod";
import { replaceFile } from "../../../../host/replace-file.js";
import { messageOf } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";

/** What failed may have been a full disk or a setting, so a device gets another chance after this at the latest. */
const LONGEST_MS = 24 * 60 * 60 * 1000;
/** A late start or a crash mostly means a busy machine. Each further one within a day is remembered for longer. */
const FIRST_MS = 5 * 60 * 1000;
const GROWTH = 4;

const failure = z.object({ reason: z.string(), at: z.number(), forMs: z.number().default(LONGEST_MS) });
const failures = z.record(z.string(), failure);

/** The devices on which the on-device server has failed. Kept in a file, since finding out again can take minutes. */
export class ServerFailures {
  #known: z.infer<typeof failures> | undefined;

  constructor(
    private readonly path: string,
    private readonly setup: Pick<Context, "clock" | "log">,
  ) {}

  reasonFor(device: string): string | undefined {
    const last = this.#load()[device];
    return last && this.#ageOf(last) < last.forMs ? last.reason : undefined;
  }

  remember(device: string, reason: string, { mayPass }: { mayPass: boolean }): void {
    const last = this.#recent()[device];
    const forMs = mayPass ? Math.min(last ? last.forMs * GROWTH : FIRST_MS, LONGEST_MS) : LONGEST_MS;
    this.#save({ ...this.#recent(), [device]: { reason, at: this.setup.clock.now(), forMs } });
  }

  forget(device: string): void {
    if (!this.#load()[device]) return;
    const { [device]: _, ...others } = this.#recent();
    this.#save(others);
  }

  #recent(): z.infer<typeof failures> {
    const isRecent = (each: z.infer<typeof failure>) => this.#ageOf(each) < each.forMs + LONGEST_MS;
    return Object.fromEntries(Object.entries(this.#load()).filter(([, each]) => isRecent(each)));
  }

  #save(known: z.infer<typeof failures>): void {
    this.#known = known;
    try {
      replaceFile(this.path, JSON.stringify(this.#known), 0o600);
    } catch (error) {
      this.setup.log.warn({ failure: messageOf(error) }, "a device's fallback will be forgotten at the next start");
    }
  }

  #ageOf({ at }: { at: number }): number {
    return Math.abs(this.setup.clock.now() - at);
  }

  #load(): z.infer<typeof failures> {
    try {
      this.#known ??= failures.parse(JSON.parse(readFileSync(this.path, "utf8")));
    } catch {
      this.#known = {};
    }
    return this.#known;
  }
}
