import { randomBytes } from "node:crypto";
import type { Fields } from "../../../protocol/envelope.js";
import { SUBJECTS } from "../../../protocol/farm-subjects.js";
import type { Clock } from "../../runtime/clock.js";
import { type Context, untilAborted, within } from "../../runtime/context.js";
import { workerIn } from "../names.js";
import { describeWorker, type Roster } from "../roster.js";
import type { Lanes } from "../transport/lanes.js";
import type { Tunnel } from "../transport/tunnel.js";
import { LANES } from "../wire.js";
import { Remote } from "./remote.js";

/** One worker that does not answer must not hold up a question to all. */
const PATIENCE_MS = 3000;

export interface RemoteListener {
  onChange?(remote: Remote): void;
  /** It has announced itself, as it does every few seconds. */
  onHeard?(remote: Remote): void;
  onNotice?(remote: Remote, method: string, params: Fields): void;
}

/** The workers whose devices this daemon's callers can use. */
export class Remotes {
  readonly #byName = new Map<string, Remote>();
  readonly #listeners: RemoteListener[] = [];
  /** Given each tunnel that a worker opens. */
  onTunnel = (_worker: string, tunnel: Tunnel, _purpose: Buffer): void => void tunnel.destroy();
  readonly #routerId = randomBytes(6).toString("hex");

  constructor(private readonly setup: { user: string; lanes: Lanes; roster: Roster; clock: Clock }) {
    const { user, lanes, roster } = setup;
    for (const lane of LANES) {
      // handset.from.<worker>.<user>.<lane>.<router>.<number>.<boot>
      const pattern = `${SUBJECTS.fromWorker("*", user)}.${lane}.${this.#routerId}.*.*`;
      lanes[lane].tunnels.listen(pattern, ([, , worker = "", , , routerId, number, boot]) => ({
        subject: [SUBJECTS.toWorker(worker, user), lane, boot, routerId, number].join("."),
        graceMs: roster.get(worker)?.graceMs,
        // A worker numbers the tunnels that it opens apart from ours.
        accept: number?.startsWith("back") ? (tunnel, purpose) => this.onTunnel(worker, tunnel, purpose) : undefined,
      }));
    }
    roster.listen(({ name }) => {
      const heard = roster.get(name);
      if (!heard) return;
      const remote = this.named(name);
      remote.update(heard);
      for (const { onHeard } of remote.isOnline ? this.#listeners : []) onHeard?.(remote);
    });
  }

  get isSettled(): boolean {
    return this.setup.roster.isSettled;
  }

  get all(): Remote[] {
    return [...this.#byName.values()];
  }

  /** Why some of the farm's devices may be absent. */
  get problems(): string[] {
    const { lanes, roster } = this.setup;
    const { problem } = lanes.calls.bus;
    if (problem) return [`The farm: ${problem}`];
    const heard = roster.all();
    if (heard.length === 0) return ["No worker of the farm has been heard: `handset farm status` says more."];
    return heard.flatMap((each) => describeWorker(each).problem ?? []);
  }

  /** Waits until the workers have had time to answer the first roll call. */
  settled(ctx: Pick<Context, "signal">): Promise<void> {
    return untilAborted(this.setup.roster.settled, ctx.signal);
  }

  listen(listener: RemoteListener): void {
    this.#listeners.push(listener);
  }

  named(name: string): Remote {
    const remote =
      this.#byName.get(name) ??
      new Remote(name, {
        ...this.setup,
        routerId: this.#routerId,
        onChange: (changed) => {
          for (const { onChange } of this.#listeners) onChange?.(changed);
        },
        onNotice: (...notice) => {
          for (const { onNotice } of this.#listeners) onNotice?.(...notice);
        },
      });
    this.#byName.set(name, remote);
    return remote;
  }

  /** The worker that a device's id names. Undefined for an id of this machine's. */
  ofDevice(deviceId: string | undefined): Remote | undefined {
    return deviceId === undefined ? undefined : this.#byName.get(workerIn(deviceId) ?? "");
  }

  /** Whether `ofDevice` would know. */
  canPlace(deviceId: string | undefined): boolean {
    return (
      this.isSettled || deviceId === undefined || workerIn(deviceId) === undefined || !!this.ofDevice(deviceId)?.heard
    );
  }

  /** Asks every worker that is online. One that fails, or is too slow, has no answer. */
  async gather<T>(
    ctx: Context,
    ask: (remote: Remote, ctx: Context) => Promise<T>,
    timeoutMs = PATIENCE_MS,
  ): Promise<Map<Remote, T>> {
    if (!this.isSettled) await this.settled(ctx);
    const answers = new Map<Remote, T>();
    const asked = this.all
      .filter(({ isOnline, isSlow }) => isOnline && !isSlow)
      .sort((a, b) => a.name.localeCompare(b.name));
    const outcomes = await Promise.allSettled(
      asked.map((remote) => within(ctx, { timeoutMs }, (step) => ask(remote, step))),
    );
    ctx.signal.throwIfAborted();
    for (const [index, remote] of asked.entries()) {
      const outcome = outcomes[index];
      if (outcome?.status === "fulfilled") answers.set(remote, outcome.value);
      else remote.isSlow = outcome?.reason?.code === "timeout";
    }
    return answers;
  }

  stop(): void {
    for (const remote of this.all) remote.stop();
  }
}
