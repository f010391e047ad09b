import { quoteWord } from "../../../../host/processes/quote.js";
import { run } from "../../../../host/processes/run.js";
import { INSTALL_ADB } from "../../../../host/toolchains/android-sdk.js";
import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import { nextPauseMs } from "../../../runtime/back-off.js";
import { type Context, sleep, untilAborted, within } from "../../../runtime/context.js";
import { type AdbClient, isConnectionRefused, readMessage } from "./client.js";
import { type ListedDevice, parseDeviceList } from "./device-list.js";
import { excerpt } from "./link.js";

const BACK_OFF = { firstMs: 100, longestMs: 5000 };
const ANSWER_MS = 10_000;
const START_MS = 20_000;

interface TrackerSetup {
  client: AdbClient;
  /** Given only for a server that may be started here. */
  starter?: { adb: string; env: NodeJS.ProcessEnv };
  listed(devices: ListedDevice[]): void;
  unreachable(reason: string): void;
}

/** Keeps a tracking stream open to one adb server, for as long as its context lasts. */
export class Tracker {
  #updates = 0;
  #starting: Promise<void> | undefined;
  #retryNow = () => {};

  constructor(
    private readonly setup: TrackerSetup,
    private readonly background: Context,
  ) {}

  async follow(): Promise<void> {
    const { signal, log } = this.background;
    let retryMs = BACK_OFF.firstMs;
    while (!signal.aborted) {
      const before = this.#updates;
      const failure = await this.#withServer(() => this.#stream(), this.background).catch(messageOf);
      if (signal.aborted) return;
      if (this.#updates > before) retryMs = BACK_OFF.firstMs;
      const isFirstFailure = retryMs === BACK_OFF.firstMs;
      if (isFirstFailure) log.warn({ failure }, "adb's tracking stream ended");
      this.setup.unreachable(failure);
      const woken = new AbortController();
      this.#retryNow = () => woken.abort();
      await within(this.background, { signal: woken.signal }, (ctx) => sleep(retryMs, ctx)).catch(() => {});
      retryMs = nextPauseMs(BACK_OFF, retryMs);
    }
  }

  /** Lists now, and has called `listed` with this list or a newer one by the time it resolves. */
  async refresh(ctx: Context): Promise<void> {
    const before = this.#updates;
    const list = () =>
      within(ctx, { timeoutMs: ANSWER_MS, what: "Asking adb for its devices" }, ({ signal }) =>
        this.setup.client.query("host:devices-l", signal),
      );
    const text = await this.#withServer(list, ctx);
    if (this.#updates === before) this.setup.listed(parseDeviceList(text));
    this.#retryNow();
  }

  async #stream(): Promise<never> {
    const { clock, signal } = this.background;
    // A tunnel accepts a connection whether or not anything answers behind it.
    const silent = new AbortController();
    const answered = clock.after(ANSWER_MS, () =>
      silent.abort(new HandsetError("timeout", `The adb server did not answer within ${ANSWER_MS} ms.`)),
    );
    return within<never>(this.background, { signal: silent.signal }, async (ctx) => {
      const stream = await this.setup.client.open(["host:track-devices-l"], ctx.signal);
      try {
        for (;;) {
          const devices = parseDeviceList(await readMessage(stream));
          signal.throwIfAborted();
          answered();
          this.#updates++;
          this.setup.listed(devices);
        }
      } finally {
        stream.close();
      }
    }).finally(answered);
  }

  async #withServer<T>(work: () => Promise<T>, ctx: Context): Promise<T> {
    const { starter } = this.setup;
    try {
      return await work();
    } catch (error) {
      if (!starter || !isConnectionRefused(error)) throw error;
    }
    this.#starting ??= this.#start(starter).finally(() => {
      this.#starting = undefined;
    });
    await untilAborted(this.#starting, ctx.signal);
    return work();
  }

  async #start({ adb, env }: NonNullable<TrackerSetup["starter"]>): Promise<void> {
    const limit = { timeoutMs: START_MS, what: "Starting the adb server" };
    const failure = await within(this.background, limit, ({ signal }) =>
      run(adb, ["start-server"], { env, signal }),
    ).then(
      ({ exitCode, stderr }) => (exitCode === 0 ? undefined : excerpt(stderr)),
      (error: unknown) => {
        if (!hasCode(error, "missing_program")) throw error;
        return "it does not run on this machine";
      },
    );
    if (!failure) return;
    const message = `${adb} did not start its server: ${failure}. Try \`${quoteWord(adb)} start-server\` by hand, or install adb again with \`${INSTALL_ADB}\`.`;
    throw new HandsetError("missing_program", message);
  }
}
