import PQueue from "p-queue";
import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import { type Context, sleep, untilAborted, within } from "../../../runtime/context.js";
import type { DeviceLink } from "../adb/link.js";
import type { Reading } from "../screen/dump.js";
import { findHierarchy } from "../screen/hierarchy.js";
import { runUndoScript, SERVER_UNDO, type UndoScripts } from "../undo-scripts.js";
import type { ServerChoice } from "./choice.js";
import type { Call } from "./http.js";
import { type InstallStatus, installServer, untilRegistered } from "./install.js";
import { LeaseSettings } from "./lease-settings.js";
import type { ServerSession } from "./session.js";

const INSTALL_MS = 120_000;
const START_ATTEMPTS = 2;
const STOP_MS = 3000;
const READ_ATTEMPTS = 4;
const READ_RETRY_MS = 100;

interface FastPathSetup {
  link: DeviceLink;
  undoScripts: UndoScripts;
  choice: ServerChoice;
  apiLevel: number;
  idleMs: number;
  background: Context;
}

const isHeldByAnother = (error: unknown) => messageOf(error).includes("already registered");
const saysNothingOfServer = (error: unknown, ctx: Context) =>
  ctx.signal.aborted || hasCode(error, "device_lost", "device_not_ready");

/**
 * Owns a device's one UiAutomation connection, which is held by the on-device server or by one `uiautomator dump`.
 * The server starts at the first call that gains from it.
 */
export class FastPath {
  readonly settings: LeaseSettings;
  readonly #turns = new PQueue({ concurrency: 1 });
  #session: ServerSession | undefined;
  #starting: { done: Promise<void>; cancel: AbortController } | undefined;
  #callsInFlight = 0;
  #loans = 0;
  #cancelIdle = () => {};

  constructor(private readonly setup: FastPathSetup) {
    this.settings = new LeaseSettings(setup.choice.profile, setup.undoScripts);
  }

  /** A gesture that `input` can make uses the server only when it is up, and never waits for it to start. */
  get running(): boolean {
    return this.#session !== undefined && this.#session.ended === undefined;
  }

  /** Starts the server if it is allowed and not running. False means that the shell must do. */
  async available(ctx: Context): Promise<boolean> {
    this.#requireUnlent();
    if (this.running) return true;
    if (this.setup.choice.whyNot) return false;
    ctx.note("waiting for the on-device server to be installed and started");
    await untilAborted(this.#begin(), ctx.signal);
    return this.running;
  }

  /** Starts the server without waiting for it. Where that fails, the first call that needs it tries again. */
  prepare(): void {
    if (this.#loans === 0 && !this.running && !this.setup.choice.whyNot) this.#begin().catch(() => {});
  }

  /** A start outlives a caller with a short deadline, or on a slow device no call would ever see it finish. */
  #begin(): Promise<void> {
    if (!this.#starting) {
      const cancel = new AbortController();
      const done = this.#turns
        .add(() => within(this.setup.background, { signal: cancel.signal }, (start) => this.#start(start)))
        .finally(() => {
          if (this.#starting?.cancel === cancel) this.#starting = undefined;
        });
      this.#starting = { done, cancel };
    }
    return this.#starting.done;
  }

  /** As `available`, for what only the server can do. */
  async require(what: string, ctx: Context): Promise<void> {
    if (await this.available(ctx)) return;
    const message = `${what} needs the on-device server. ${this.setup.choice.whyNot ?? "Another tool may hold the device's UiAutomation connection."}`;
    throw new HandsetError("unsupported", message);
  }

  async call(call: Call, ctx: Context): Promise<unknown> {
    const session = this.#session;
    if (!session) throw new HandsetError("action_failed", "The on-device server has just been stopped. Retry.");
    this.#cancelIdle();
    this.#callsInFlight++;
    try {
      return await session.call(call, ctx);
    } catch (error) {
      if (hasCode(error, "outcome_unknown")) session.ended ??= messageOf(error.cause);
      throw error;
    } finally {
      if (--this.#callsInFlight === 0) this.#stopWhenIdle();
    }
  }

  /** Reads through the server, or with `dump` where there is none. A server that dies twice running is given up. */
  async read(dump: () => Promise<Reading>, ctx: Context): Promise<Reading> {
    let deaths = 0;
    for (let attempt = 1; await this.available(ctx); attempt++) {
      let seen = "it found no window";
      try {
        const xml = findHierarchy(String(await this.call({ method: "GET", path: "/source" }, ctx)));
        if (xml) return { xml };
      } catch (error) {
        if (!hasCode(error, "outcome_unknown", "action_failed")) throw error;
        seen = messageOf(error.cause ?? error);
        if (!this.running && ++deaths === 2) {
          await this.#turns.add(() => this.#stop());
          this.setup.choice.fallBack(`It keeps stopping: ${seen}.`, { mayPass: true });
          break;
        }
      }
      if (attempt === READ_ATTEMPTS) {
        const message = `The on-device server gave no screen: ${seen}. Check that the display is on, then retry.`;
        throw new HandsetError("screen_unreadable", message);
      }
      await sleep(READ_RETRY_MS * attempt, ctx);
    }
    const dumpInTurn = () => {
      this.#requireUnlent();
      return dump();
    };
    return untilAborted(this.#turns.add(dumpInTurn), ctx.signal);
  }

  /** Installs or upgrades the server, and gives it another chance where it had failed. */
  async update(ctx: Context): Promise<InstallStatus> {
    const install = async () => {
      this.#requireUnlent();
      const status = await installServer(this.setup.link, ctx);
      if (status !== "already_installed") await this.#stop();
      this.setup.choice.forgetFailure();
      return status;
    };
    return untilAborted(this.#turns.add(install), ctx.signal);
  }

  /** Leaves the connection to `work`, and refuses whatever would take it back until that has settled. */
  async lend<T>(work: () => Promise<T>, ctx: Context): Promise<T> {
    this.#loans++;
    try {
      await untilAborted(this.stop(), ctx.signal);
      await this.setup.link.check("Stopping the on-device server", runUndoScript(SERVER_UNDO), ctx);
      return await work();
    } finally {
      this.#loans--;
    }
  }

  async stop(): Promise<void> {
    this.#starting?.cancel.abort(new HandsetError("cancelled", "The on-device server was stopped while it started."));
    this.#starting = undefined;
    await this.#turns.add(() => this.#stop());
    this.settings.forget();
  }

  #requireUnlent(): void {
    if (this.#loans === 0) return;
    const message =
      "Instrumented tests are running on this device and hold its only UiAutomation connection. " +
      "Read the screen when they end; screenshots still work.";
    throw new HandsetError("device_busy", message);
  }

  async #start(ctx: Context): Promise<void> {
    const { link, choice } = this.setup;
    await this.#stop();
    let isInstalled = false;
    try {
      await within(ctx, { timeoutMs: INSTALL_MS, what: "Installing it" }, (step) => installServer(link, step));
      isInstalled = true;
      this.#session = await this.#launch(ctx);
      this.#stopWhenIdle();
      // An earlier failure may have run out.
      choice.changed();
    } catch (error) {
      if (saysNothingOfServer(error, ctx)) throw error;
      if (isHeldByAnother(error)) return;
      ctx.log.warn({ failure: messageOf(error) }, "the on-device server is given up for this device");
      choice.fallBack(messageOf(error), { mayPass: isInstalled || hasCode(error, "timeout") });
    }
  }

  async #launch(ctx: Context): Promise<ServerSession> {
    const { link, undoScripts, choice, apiLevel } = this.setup;
    const { ServerSession } = await import("./session.js");
    for (let attempt = 1, isUnknown = false; ; attempt++) {
      const session = new ServerSession(link, undoScripts, this.settings, apiLevel);
      try {
        await within(ctx, { timeoutMs: choice.startMs, what: "Starting it" }, async (step) => {
          if (isUnknown) await untilRegistered(link, step);
          await session.start(step);
        });
        return session;
      } catch (error) {
        await this.#stop(session);
        if (attempt === START_ATTEMPTS || saysNothingOfServer(error, ctx) || isHeldByAnother(error)) throw error;
        ctx.log.info({ failure: messageOf(error) }, "the on-device server is started once more");
        isUnknown = messageOf(error).includes("INSTRUMENTATION_FAILED");
      }
    }
  }

  async #stop(session = this.#session): Promise<void> {
    this.#cancelIdle();
    this.#session = undefined;
    if (!session) return;
    const { background } = this.setup;
    await within(background, { timeoutMs: STOP_MS }, (ctx) => session.stop(ctx)).catch((error) =>
      background.log.debug({ failure: messageOf(error) }, "could not stop the on-device server"),
    );
  }

  #stopWhenIdle(): void {
    this.#cancelIdle();
    if (this.#session) this.#cancelIdle = this.setup.background.clock.after(this.setup.idleMs, () => void this.stop());
  }
}
