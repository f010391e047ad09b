import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { packageVersion } from "../../../host/installation/package.js";
import { SUBJECTS } from "../../../protocol/farm-subjects.js";
import type { Context } from "../../runtime/context.js";
import { type Heard, isAway, ROLL_CALL_MS, type Roster } from "../roster.js";
import type { Bus } from "../transport/bus.js";
import { type Announcement, PROTOCOL } from "../wire.js";

/** Two workers whose ages differ by less began together. */
const SAME_AGE_MS = 1000;
/** Many roll calls at once, as after a server's restart, get few answers. */
const ANSWER_GAP_MS = 100;

export interface PresenceSetup extends Pick<Context, "clock" | "log"> {
  name: string;
  instance: string;
  graceMs: number;
  bus: Bus;
  roster: Roster;
  users(): string[];
  /** Nothing that was sent to it so far may be answered. */
  onReset(why: string): void;
}

/** Announces a worker, once it has made sure that no other has its name. */
export class Presence {
  #state: Announcement["state"] | "checking" = "checking";
  #boot = randomBytes(6).toString("hex");
  #servingSince = 0;
  #aliveAt: number;
  #stopBeating = () => {};
  #stopWaiting = () => {};
  #isStopped = false;
  #answers: "none" | "given" | "owed" = "none";

  constructor(private readonly setup: PresenceSetup) {
    const { bus, roster, name, clock } = setup;
    this.#aliveAt = clock.monotonic();
    bus.subscribe(SUBJECTS.rollCall, () => this.#answer());
    bus.onConnect(() => (this.#state === "checking" ? this.#check() : this.#announce()));
    roster.listen((heard) => heard.name === name && !isAway(heard) && this.#meetNamesake(heard));
    this.#beat();
  }

  /** Whether what was addressed to that boot is for this worker to answer. */
  serves(boot: string | undefined): boolean {
    this.#noticeFreeze();
    return boot === this.#boot && (this.#state === "serving" || this.#state === "leaving");
  }

  describe(): Heard {
    const { name, instance, graceMs, clock, users } = this.setup;
    return {
      ...{ name, instance, graceMs, protocol: PROTOCOL, version: packageVersion(), machine: hostname() },
      boot: this.#boot,
      state: this.#state === "checking" ? "serving" : this.#state,
      ageMs: Math.round(clock.monotonic() - this.#servingSince),
      now: Math.floor(clock.monotonic()),
      users: users(),
      silentMs: 0,
    };
  }

  leave(): void {
    this.#isStopped = true;
    this.#stopBeating();
    this.#stopWaiting();
    this.#state = this.#state === "serving" ? "leaving" : "checking";
    this.#announce();
  }

  #announce(): void {
    if (this.#state === "checking") return;
    const { name, silentMs: _silent, ...own } = this.describe();
    this.setup.bus.publish(SUBJECTS.announcement(name), Buffer.from(JSON.stringify(own)));
  }

  #answer(): void {
    const isTooSoon = this.#answers !== "none";
    this.#answers = isTooSoon ? "owed" : "given";
    if (isTooSoon) return;
    this.#announce();
    this.setup.clock.after(ANSWER_GAP_MS, () => {
      const isOwed = this.#answers === "owed";
      this.#answers = "none";
      if (isOwed) this.#answer();
    });
  }

  #beat(): void {
    this.#noticeFreeze();
    this.#announce();
    this.#stopBeating = this.setup.clock.after(this.setup.graceMs / 3, () => this.#beat());
  }

  /** Its users have given it up meanwhile, and another worker may have taken its name. */
  #noticeFreeze(): void {
    const now = this.setup.clock.monotonic();
    const wasFrozen = now - this.#aliveAt > this.setup.graceMs;
    this.#aliveAt = now;
    if (!wasFrozen || this.#state !== "serving") return;
    this.setup.onReset("was frozen");
    this.#boot = randomBytes(6).toString("hex");
    this.#check();
  }

  #check(): void {
    if (this.#isStopped) return;
    const { bus, clock } = this.setup;
    this.#state = "checking";
    bus.publish(SUBJECTS.rollCall);
    this.#waitThen(ROLL_CALL_MS, () => {
      if (!bus.server) return;
      this.#state = "serving";
      this.#servingSince = clock.monotonic();
      this.#announce();
    });
  }

  #meetNamesake(other: Heard): void {
    if (other.state === "leaving" && this.#state === "yielding") this.#check();
    if (other.state !== "serving" || this.#isStopped) return;
    if (this.#state === "serving") {
      const lead = this.describe().ageMs - other.ageMs;
      if (Math.abs(lead) < SAME_AGE_MS ? this.#boot < other.boot : lead > 0) {
        this.#answer();
        return;
      }
      this.setup.onReset("met an older worker of its name");
    }
    const isNews = this.#state !== "yielding";
    this.#state = "yielding";
    this.#waitThen(other.graceMs, () => this.#check());
    if (!isNews) return;
    this.setup.log.error({ machine: other.machine }, "another worker has this one's name, so it offers no devices");
    this.#announce();
  }

  #waitThen(ms: number, step: () => void): void {
    this.#stopWaiting();
    this.#stopWaiting = this.setup.clock.after(ms, step);
  }
}
