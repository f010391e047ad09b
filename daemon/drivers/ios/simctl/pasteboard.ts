import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { run } from "../../../../host/processes/run.js";
import { HandsetError } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import type { SimulatorRef } from "./simctl.js";

/** pbcopy and pbpaste take their encoding from the locale, and launchd sets none. */
const UTF8 = { LC_ALL: "en_US.UTF-8" };

/** Holds an empty file, named by its UDID, for each simulator that has our text on its pasteboard. */
const marksFolder = (home: string) => join(home, "pasteboards");

/** The simulators whose pasteboards may still hold what a killed daemon was pasting, such as a password. */
export function pasteboardsLeftLent(home: string): Promise<string[]> {
  return readdir(marksFolder(home)).catch(() => []);
}

/** The pasteboard is as it was. */
export class PasteboardRefusal extends HandsetError {
  constructor({ simctl }: SimulatorRef) {
    const cure = simctl.set
      ? "Under Xcode 27 only devicectl writes to it, and that cannot reach the simulators that handset creates: use one of Xcode's own."
      : "Under Xcode 27, check that `xcrun devicectl list devices` shows the simulator; before that, turn off Simulator's pasteboard sync.";
    super("action_failed", `The simulator's pasteboard did not keep the text. ${cure}`);
  }
}

type Writer = "simctl" | "devicectl";

/** A simulator's pasteboard, as text. */
export class Pasteboard {
  /** The user's own text, while ours is in its place. */
  #displaced: string | undefined;
  // Unconfirmed: one project measured the fault below, and another sees it only while Device Hub is open.
  /** The one that last worked comes first. Xcode 27's simctl says that it has copied, and has not. */
  #writers: Writer[] = ["simctl", "devicectl"];

  constructor(
    private readonly simulator: SimulatorRef,
    private readonly home: string,
  ) {}

  async read(ctx: Context): Promise<string> {
    await this.restore(ctx);
    return this.#paste(ctx);
  }

  async write(text: string, ctx: Context): Promise<void> {
    await this.#copy(text, ctx);
    this.#displaced = undefined;
    await rm(join(marksFolder(this.home), this.simulator.udid), { force: true });
  }

  /** Holds `text` for the length of `work`, and then what it held before, however the work ends. */
  async lend(text: string, ctx: Context, work: () => Promise<void>): Promise<void> {
    this.#displaced ??= await this.#paste(ctx);
    try {
      await mkdir(marksFolder(this.home), { recursive: true });
      await writeFile(join(marksFolder(this.home), this.simulator.udid), "");
      await this.#copy(text, ctx);
      await work();
    } finally {
      const limit = { timeoutMs: 10_000, what: "Restoring the pasteboard" };
      await within(backgroundContext(ctx), limit, (ctx) => this.restore(ctx)).catch(() =>
        ctx.log.warn({ udid: this.simulator.udid }, "could not restore the pasteboard; trying again at the release"),
      );
    }
  }

  /** Puts back the user's text, if that is still owed. */
  async restore(ctx: Context): Promise<void> {
    if (this.#displaced !== undefined) await this.write(this.#displaced, ctx);
  }

  #paste(ctx: Context): Promise<string> {
    return this.simulator.simctl.run(["pbpaste", this.simulator.udid], ctx, { env: UTF8 });
  }

  async #copy(text: string, ctx: Context): Promise<void> {
    for (const writer of this.#writers) {
      if (!(await this.#send(writer, text, ctx)) || (await this.#paste(ctx)) !== text) continue;
      this.#writers = [writer, ...this.#writers.filter((other) => other !== writer)];
      return;
    }
    throw new PasteboardRefusal(this.simulator);
  }

  /** False when there is no such way to this simulator. */
  async #send(writer: Writer, input: string, ctx: Context): Promise<boolean> {
    const { simctl, udid } = this.simulator;
    if (writer === "simctl") {
      await simctl.run(["pbcopy", udid], ctx, { input, env: UTF8 });
      return true;
    }
    // devicectl sees only the default device set, and before Xcode 27 has no such command.
    if (simctl.set !== undefined) return false;
    ctx.note("waiting for devicectl");
    const { program, env } = simctl.command([], UTF8);
    const args = ["devicectl", "device", "pasteboard", "copy", "--device", udid];
    return (await run(program, args, { signal: ctx.signal, env, input, observe: simctl.observe })).exitCode === 0;
  }
}
