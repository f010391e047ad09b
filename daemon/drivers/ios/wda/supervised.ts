import type { Duplex } from "node:stream";
import { HandsetError, messageOf, toHandsetError } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, untilAborted } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import type { RunnerBuilds } from "./builds.js";
import { type Launched, launchRunner, type RunnerHost } from "./launch.js";
import { type Runner, type RunnerPort, Unreachable } from "./runner.js";

/** Calls without a lease have no end that a driver is told of. */
const UNUSED_MS = 30 * 60_000;
/** A failure that is older than this may well have been mended. */
const NEWS_MS = 5 * 60_000;

/**
 * A runner as a child process. It starts at its first use and again after it has died, and stops when unused. A start
 * outlasts the call that began it, since a build takes longer than a call may.
 */
export class SupervisedRunner implements Runner {
  readonly label = "WebDriverAgent";
  readonly #closed = new AbortController();
  readonly #waiting = new Set<Context>();
  #step = "";
  #starting: Promise<void> | undefined;
  #running: Launched | undefined;
  #suspected: Launched | undefined;
  #stopping: Promise<void> = Promise.resolve();
  /** A start that failed after its callers had given up. */
  #untold: { error: HandsetError; at: number } | undefined;
  #users = 0;
  #holderHasLeft = false;
  #cancelStop = () => {};

  constructor(
    private readonly host: RunnerHost,
    private readonly builds: RunnerBuilds,
    private readonly setup: DriverSetup,
    /** Hears why a start failed, and undefined when one has succeeded. */
    private readonly onStarted: (failure: string | undefined) => void,
  ) {}

  async use(ctx: Context): Promise<() => void> {
    this.#cancelStop();
    this.#users++;
    this.#holderHasLeft = false;
    let released = false;
    const release = () => {
      if (!released) this.#users--;
      released = true;
      this.#stopWhenUnused();
    };
    try {
      if (!this.#running) await this.#awaitStart(ctx);
      return release;
    } catch (error) {
      release();
      throw error;
    }
  }

  async connect(port: RunnerPort, ctx: Context): Promise<Duplex> {
    const running = this.#running;
    if (!running) throw new Unreachable("WebDriverAgent has stopped. Try again.");
    try {
      return await this.host.connect(running.address[port], ctx);
    } catch (error) {
      if (error instanceof HandsetError && error.code === "device_lost") throw error;
      // The runner has died, and its xcodebuild has not noticed yet.
      if (port === "http") this.#stop(running);
      throw new Unreachable(
        `WebDriverAgent cannot be reached on port ${running.address[port]}: ${messageOf(error)}`,
        error,
      );
    }
  }

  rest(): void {
    this.#holderHasLeft = true;
    this.#stopWhenUnused();
  }

  /**
   * Ends one that is stuck, so that a later call starts another. The pool's count of failed calls would miss it, since a
   * stuck runner still takes screenshots.
   */
  suspect(): void {
    const running = this.#running;
    if (!running || running === this.#suspected) return;
    this.#suspected = running;
    const ctx = backgroundContext(this.setup, this.#closed.signal);
    void running.answers(ctx).then((answers) => {
      if (this.#suspected === running) this.#suspected = undefined;
      if (answers || running !== this.#running || ctx.signal.aborted) return;
      ctx.log.warn({ udid: this.host.udid }, "WebDriverAgent is stuck");
      this.#stop(running);
    });
  }

  async restart(ctx: Context): Promise<void> {
    this.#untold = undefined;
    this.#stop(this.#running);
    (await this.use(ctx))();
  }

  async close(): Promise<void> {
    this.#closed.abort(new HandsetError("device_lost", "WebDriverAgent was stopped with its device."));
    this.#cancelStop();
    await this.#starting?.catch(() => {});
    this.#stop(this.#running);
    await this.#stopping;
  }

  async #awaitStart(ctx: Context): Promise<void> {
    this.#closed.signal.throwIfAborted();
    const untold = this.#untold;
    this.#untold = undefined;
    if (untold && ctx.clock.monotonic() - untold.at < NEWS_MS) throw untold.error;
    this.#waiting.add(ctx);
    if (this.#starting) ctx.note(this.#step);
    this.#starting ??= this.#start().finally(() => {
      this.#starting = undefined;
    });
    await untilAborted(this.#starting, ctx.signal).finally(() => this.#waiting.delete(ctx));
  }

  async #start(): Promise<void> {
    const { clock, log } = this.setup;
    const { udid } = this.host;
    const ctx = { ...backgroundContext(this.setup, this.#closed.signal), note: (step: string) => this.#tell(step) };
    this.#tell("preparing WebDriverAgent");
    await this.#stopping;
    try {
      const running = await launchRunner(this.host, this.builds, this.setup, ctx);
      this.#running = running;
      void running.ended.then((exit) => {
        if (this.#running === running) log.warn({ udid, exit }, "WebDriverAgent ended");
        this.#stop(running);
      });
    } catch (failure) {
      ctx.signal.throwIfAborted();
      const error = toHandsetError(failure);
      log.warn({ udid, error: error.message }, "WebDriverAgent did not start");
      if (this.#waiting.size === 0) this.#untold = { error, at: clock.monotonic() };
      this.onStarted(error.message);
      throw error;
    }
    this.onStarted(undefined);
    this.#stopWhenUnused();
  }

  #tell(step: string): void {
    if (step === this.#step && this.#starting) return;
    this.#step = step;
    for (const ctx of this.#waiting) {
      ctx.note(step);
      ctx.progress({ message: `${step.charAt(0).toUpperCase()}${step.slice(1)}` });
    }
  }

  #stopWhenUnused(): void {
    this.#cancelStop();
    if (this.#users > 0 || !this.#running || this.#closed.signal.aborted) return;
    const idleMs = this.setup.config.ios.webDriverAgent.idleSeconds * 1000;
    const ms = this.#holderHasLeft ? idleMs : Math.max(idleMs, UNUSED_MS);
    this.#cancelStop = this.setup.clock.after(ms, () => this.#stop(this.#running));
  }

  #stop(running: Launched | undefined): void {
    if (!running || running !== this.#running) return;
    this.#running = undefined;
    this.#cancelStop();
    this.#stopping = running.end().catch((error: unknown) => {
      this.setup.log.warn({ udid: this.host.udid, error: messageOf(error) }, "WebDriverAgent could not be stopped");
    });
  }
}
