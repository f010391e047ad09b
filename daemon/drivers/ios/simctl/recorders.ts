import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { mkdir, open, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { type HandsetError, messageOf } from "../../../../protocol/errors.js";
import { atMost, type Context, sleep, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { processesWith, signalIfAlive } from "../shared/orphans.js";
import type { Command, Ending } from "./simctl.js";

const POLL_MS = 50;
const READY_MS = 60_000;
const GIVE_UP_MS = 2000;

export interface RecorderSetup extends Command {
  /** What it prints once it records. */
  ready: string;
  /** Words on its command line. With its pid, they tell it from a later process. */
  mark: string;
  /** For a recorder that ended before it was ready. */
  failure(ending: Ending): HandsetError;
}

/**
 * Runs programs that record until SIGINT. One that is killed leaves a useless file, and simctl's then blocks recording
 * on its simulator until a reboot. So each runs in a group of its own, which launchd does not kill with the daemon,
 * and prints to a file, since a pipe to a dead daemon would end it too. The next daemon interrupts those that were left.
 */
export class Recorders {
  readonly #folder: string;
  #swept: Promise<void> | undefined;

  constructor(private readonly setup: DriverSetup) {
    this.#folder = join(setup.home, "recorders");
  }

  /** Interrupts the recorders of earlier daemons, once. Never rejects. */
  sweep(ctx: Context): Promise<void> {
    this.#swept ??= within(ctx, { timeoutMs: 20_000 }, (ctx) => this.#sweep(ctx)).catch((error: unknown) =>
      ctx.log.warn({ error: messageOf(error) }, "could not stop the recorders of an earlier daemon"),
    );
    return this.#swept;
  }

  /** Resolves once it records, with the means to stop it and wait for its end. */
  async start(recorder: RecorderSetup, ctx: Context): Promise<() => Promise<Ending>> {
    await this.#swept;
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    const logPath = join(this.#folder, `${randomUUID()}.log`);
    const said = () => readFile(logPath, "utf8").catch(() => "");
    const log = await open(logPath, "w");
    const { program, args, env } = recorder;
    const child = spawn(program, args, { env, detached: true, stdio: ["ignore", log.fd, log.fd] });
    const exited = new Promise<Omit<Ending, "stderr">>((resolve) => {
      child.on("error", (error) => resolve({ exitCode: undefined, signal: error.message }));
      child.on("exit", (code, signal) => resolve({ exitCode: code ?? undefined, signal: signal ?? undefined }));
    });
    const markPath = join(this.#folder, `${child.pid}.mark`);
    const marked = Promise.allSettled([writeFile(markPath, recorder.mark), log.close()]);
    const ended = exited.then(async (exit) => {
      const [stderr] = await Promise.all([said(), marked]);
      await Promise.allSettled([rm(logPath), rm(markPath)]);
      return { ...exit, stderr };
    });
    const interrupt = () => {
      child.kill("SIGINT");
      return ended;
    };
    try {
      await within(ctx, { timeoutMs: READY_MS, what: "Starting the recorder" }, async (ctx) => {
        ctx.note("waiting for the recorder to start");
        while (!(await said()).includes(recorder.ready)) {
          ctx.signal.throwIfAborted();
          if (await atMost(POLL_MS, ctx.clock, ended)) throw recorder.failure(await ended);
        }
      });
      await marked;
      return interrupt;
    } catch (error) {
      await atMost(GIVE_UP_MS, ctx.clock, interrupt());
      throw error;
    }
  }

  async #sweep(ctx: Context): Promise<void> {
    for (const name of await readdir(this.#folder).catch(() => [])) {
      const path = join(this.#folder, name);
      const pid = Number(basename(name, ".mark"));
      const mark = Number.isInteger(pid) ? await readFile(path, "utf8") : "";
      const runs = async () => mark !== "" && (await processesWith([mark], this.setup.env, ctx)).includes(pid);
      if (await runs()) {
        ctx.log.info({ pid }, "stopping the recorder of an earlier daemon");
        signalIfAlive(pid, "SIGINT");
        while (await runs()) await sleep(200, ctx);
      }
      await rm(path, { force: true });
    }
  }
}
