import { packageVersion } from "../../host/installation/package.js";
import { type FarmConfig, MEMBER_NAME } from "../../protocol/config/farm.js";
import { tryParseJson } from "../../protocol/envelope.js";
import { SUBJECTS } from "../../protocol/farm-subjects.js";
import type { FarmWorker } from "../../protocol/methods/farm.js";
import type { Clock } from "../runtime/clock.js";
import type { Bus } from "./transport/bus.js";
import { type Announcement, announcement, PROTOCOL } from "./wire.js";

/** How long the workers have to answer a roll call. */
export const ROLL_CALL_MS = 500;
/** On a slow network, or a busy worker, even the first answer may take this long. */
const FIRST_ANSWER_MS = 3000;
const TICK_MS = 250;
/** A worker that has been away this long is no longer listed. */
const FORGET_MS = 24 * 60 * 60 * 1000;
const MAX_WORKERS = 10_000;

export interface Heard extends Announcement {
  name: string;
  /** Counted in ticks, so that this machine's own sleep is not taken for the worker's silence. */
  silentMs: number;
}

export const isAway = ({ silentMs, graceMs }: Heard) => silentMs >= graceMs;

/** It will not be taken to be away sooner than this. */
export const graceLeftMs = ({ silentMs, graceMs }: Heard) => graceMs - silentMs - TICK_MS;

export function describeWorker(heard: Heard): FarmWorker {
  const { name, version, machine, silentMs, users, protocol, state } = heard;
  const facts = { name, version, machine, silentMs, users };
  if (isAway(heard)) {
    const how = state === "leaving" ? "was stopped" : "has been silent";
    const problem = `${name} ${how} for ${Math.round(silentMs / 1000)} s. Run \`handset doctor\` on ${machine}.`;
    return { ...facts, state: "away", problem };
  }
  if (protocol !== PROTOCOL) {
    const versions = `${name} runs handset ${version} (farm protocol ${protocol}), and this machine ${packageVersion()} (${PROTOCOL})`;
    return {
      ...facts,
      state: "incompatible",
      problem: `${versions}. Upgrade the ${protocol < PROTOCOL ? "worker" : "one here"}.`,
    };
  }
  if (state !== "yielding") return { ...facts, state: "online" };
  const problem = `${machine} is refused, since another worker is already named ${name}. Give it another farm.worker, with credentials of its own.`;
  return { ...facts, state: "refused", problem };
}

/** The workers that have announced themselves. */
export class Roster {
  /** Resolves once those that are there have had time to answer, or no server could be reached. */
  readonly settled: Promise<void>;
  isSettled = false;
  /** By name: the worker that serves under it, or last did. */
  readonly #workers = new Map<string, Heard>();
  /** By boot: those that have the name of another. */
  readonly #namesakes = new Map<string, Heard>();
  readonly #listeners: ((heard: Heard) => void)[] = [];
  #stopTicking = () => {};
  #hearsAll: Promise<void> | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly clock: Clock,
    private readonly roles: Pick<FarmConfig, "worker" | "user">,
  ) {
    // A worker needs to hear only its namesakes. If all heard all, the traffic would grow with their number squared.
    const only = roles.user === undefined ? roles.worker : undefined;
    this.#listenFor(only ?? "*");
    bus.onConnect(() => this.#hearsAll && bus.publish(SUBJECTS.rollCall));
    this.settled = bus.tried
      .then(() => this.#answersAreIn())
      .then(() => {
        this.isSettled = true;
      });
    if (only === undefined) this.#hearsAll = this.settled;
    this.#tick();
  }

  /** As `settled`, for every worker, whom it goes on hearing. */
  hearAll(): Promise<void> {
    this.#hearsAll ??= this.bus.tried.then(() => {
      this.#listenFor("*");
      this.bus.publish(SUBJECTS.rollCall);
      return this.#answersAreIn();
    });
    return this.#hearsAll;
  }

  /** Called with each announcement, a namesake's too, and when a worker has stayed away. */
  listen(listener: (heard: Heard) => void): void {
    this.#listeners.push(listener);
  }

  get(name: string): Heard | undefined {
    return this.#workers.get(name);
  }

  all(): Heard[] {
    return [...this.#workers.values(), ...this.#namesakes.values()].sort((a, b) => a.name.localeCompare(b.name));
  }

  stop(): void {
    this.#stopTicking();
  }

  async #answersAreIn(): Promise<void> {
    const pause = (ms: number) => new Promise<void>((resolve) => this.clock.after(ms, resolve));
    // A worker may be the farm's only one.
    const expectsFirst = () => this.roles.worker === undefined && this.#workers.size === 0;
    await pause(this.bus.server ? ROLL_CALL_MS : 0);
    for (let ms = ROLL_CALL_MS; ms < FIRST_ANSWER_MS && this.bus.server && expectsFirst(); ms += ROLL_CALL_MS)
      await pause(ROLL_CALL_MS);
  }

  #listenFor(worker: string): void {
    this.bus.subscribe(SUBJECTS.announcement(worker), (subject, bytes) => {
      const name = subject.split(".").at(-1) ?? "";
      const { data } = announcement.safeParse(tryParseJson(bytes.toString()));
      if (data && MEMBER_NAME.test(name)) this.#hear({ ...data, name, silentMs: 0 });
    });
  }

  #hear(heard: Heard): void {
    if (this.#workers.size + this.#namesakes.size >= MAX_WORKERS && !this.#workers.has(heard.name)) return;
    const known = this.#workers.get(heard.name);
    const hasTheName = known?.state === "serving" && !isAway(known) && known.instance !== heard.instance;
    this.#namesakes.delete(heard.boot);
    if (heard.state === "yielding" || hasTheName) {
      if (heard.state === "yielding") this.#namesakes.set(heard.boot, heard);
      if (known?.instance === heard.instance && known.boot === heard.boot) known.state = "leaving";
    } else this.#workers.set(heard.name, heard);
    for (const listener of this.#listeners) listener(heard);
  }

  #tick(): void {
    for (const list of [this.#workers, this.#namesakes]) {
      for (const [key, heard] of list) {
        const wasAway = isAway(heard);
        heard.silentMs += TICK_MS;
        if (list === this.#namesakes ? isAway(heard) : heard.silentMs > FORGET_MS) list.delete(key);
        else if (!wasAway && isAway(heard)) for (const listener of this.#listeners) listener(heard);
      }
    }
    this.#stopTicking = this.clock.after(TICK_MS, () => this.#tick());
  }
}
