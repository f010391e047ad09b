import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { TopicEvent } from "../../protocol/events.js";
import type { Coordinates } from "../../protocol/models/device-state.js";
import type { ToolOutput } from "../../protocol/tools/index.js";
import type { DeviceCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import type { Operations } from "../drivers/operations.js";
import type { Tenancy } from "../pool/leases/tenancy.js";
import { type Context, sleep, within } from "../runtime/context.js";
import type { Course } from "./course.js";
import { scatter } from "./sphere.js";

const STEP_TIMEOUT_MS = 10_000;
const MAX_FAILED_STEPS = 3;
const UNDO_SUBJECT = "location";

export interface Pace {
  /** Metres a second. */
  speed: number;
  jitter: number;
  intervalMs: number;
}

interface Journey extends Pace {
  course: Course;
  travelled: number;
  state: "moving" | "paused" | "over";
  problem?: string;
}

/** To about a millimetre. Adding zero turns -0 into 0. */
const rounded = (value: number, places = 8) => Number(value.toFixed(places)) + 0;

/**
 * One device's simulated location. Changes come through the device's queue, one at a time. The steps of a journey
 * go beside it, so that neither holds up the other.
 */
export class SimulatedLocation {
  #position: Coordinates | undefined;
  #journey: Journey | undefined;
  #stepping: { halt: AbortController; halted: Promise<void> } | undefined;
  #tenancy: Tenancy | undefined;
  #sessionId: string | undefined;

  constructor(
    private readonly core: Pick<Core, "background" | "clock" | "events" | "pool">,
    private readonly deviceId: string,
    private readonly device: Operations,
  ) {}

  /** Without jitter, which would otherwise add up from one move to the next. */
  get position(): Coordinates | undefined {
    return this.#position;
  }

  describe(): Omit<ToolOutput<"getLocation">, "deviceId"> {
    if (!this.#position) return { message: "No location is set", state: "unset" };
    const { latitude, longitude } = this.#position;
    const at = `${rounded(latitude, 6)}, ${rounded(longitude, 6)}`;
    if (!this.#journey) return { message: `At ${at}`, state: "fixed", latitude, longitude };
    const { state, course, travelled, problem, speed } = this.#journey;
    const way = `${Math.round(travelled)}${Number.isFinite(course.end) ? ` of ${Math.round(course.end)}` : ""} m`;
    const message = {
      moving: `Moving at ${speed} m/s, now at ${at} (${way})`,
      paused: `Paused at ${at} (${way})`,
      over: problem ? `Stopped at ${at} (${way}): ${problem}` : `At ${at} (${way})`,
    }[state];
    return {
      message,
      state: state === "over" ? "fixed" : state,
      latitude,
      longitude,
      ...this.#motion(),
      travelled: rounded(travelled, 2),
      distance: course.length && rounded(course.length, 2),
      problem,
    };
  }

  async set(place: Coordinates, call: DeviceCall): Promise<void> {
    await this.#takeOver(call);
    await this.#undoably(call, () => this.device.setLocation(place, call.ctx));
    this.#position = place;
    this.#announce("moved");
  }

  async clear({ info, ctx }: Pick<DeviceCall, "info" | "ctx">): Promise<void> {
    await this.stop();
    await this.device.clearLocation(ctx);
    this.core.pool.undoLog.forget(info, UNDO_SUBJECT);
    this.#journey = undefined;
    this.#announce("cleared");
    this.#position = undefined;
  }

  /** Resolves once the device is at the start. */
  async travel(course: Course, pace: Pace, call: DeviceCall): Promise<void> {
    await this.#takeOver(call);
    const journey: Journey = { ...pace, course, travelled: 0, state: "moving" };
    await this.#undoably(call, () => this.#step(journey, 0, call.ctx));
    if (journey.state === "moving") this.#startStepping(journey, call.tenancy);
  }

  async pause(): Promise<void> {
    await this.#halt();
    const journey = this.#underWay("pause");
    if (journey.state === "paused") return;
    journey.state = "paused";
    this.#announce("paused");
  }

  resume({ tenancy }: DeviceCall): void {
    const journey = this.#underWay("resume");
    if (journey.state === "moving") return;
    journey.state = "moving";
    this.#announce("resumed");
    this.#startStepping(journey, tenancy);
  }

  async stop(): Promise<void> {
    await this.#halt();
    if (!this.#journey || this.#journey.state === "over") return;
    this.#journey.state = "over";
    this.#announce("stopped");
  }

  #underWay(verb: string): Journey {
    if (this.#journey && this.#journey.state !== "over") return this.#journey;
    throw new HandsetError("action_failed", `${this.deviceId} has no route or move to ${verb}. Start one first.`);
  }

  #undoably(call: DeviceCall, change: () => Promise<void>): Promise<void> {
    if (!call.info.capabilities.includes("clearLocation")) return change();
    return this.core.pool.undoLog.change(call, UNDO_SUBJECT, ["clearLocation"], change);
  }

  /** Ends what went before, and ties what follows to the caller's tenancy. */
  async #takeOver({ tenancy, session, info }: DeviceCall): Promise<void> {
    await this.stop();
    this.#journey = undefined;
    this.#sessionId = session?.sessionId;
    if (this.#tenancy === tenancy) return;
    this.#tenancy = tenancy;
    tenancy.defer(async (ctx) => {
      await this.stop();
      // The undo log would clear it too, but subscribers are to hear of it. A place set without a lease is meant to stay.
      if (session && this.#position && info.capabilities.includes("clearLocation")) await this.clear({ info, ctx });
      this.#sessionId = undefined;
    });
  }

  /** Waits for a step under way, which could otherwise land after whatever comes next. */
  async #halt(): Promise<void> {
    this.#stepping?.halt.abort();
    await this.#stepping?.halted;
    this.#stepping = undefined;
  }

  #startStepping(journey: Journey, tenancy: Tenancy): void {
    const halt = new AbortController();
    const halted = within(this.core.background, { signal: tenancy.signal }, (ctx) =>
      this.#keepStepping(journey, halt.signal, ctx),
    ).catch((error) => {
      if (halt.signal.aborted || tenancy.signal.aborted) return;
      journey.state = "over";
      journey.problem = messageOf(error);
      this.#announce("stopped");
    });
    this.#stepping = { halt, halted };
  }

  /** The distance comes from the clock, so a slow device gets fewer positions and not a lower speed. */
  async #keepStepping(journey: Journey, halt: AbortSignal, ctx: Context): Promise<void> {
    const { clock } = this.core;
    const { course, speed, intervalMs, travelled: before } = journey;
    const began = clock.monotonic();
    const elapsed = () => clock.monotonic() - began;
    const arrival = ((course.end - before) / speed) * 1000;
    let [failures, due] = [0, 0];
    while (journey.state === "moving") {
      due = Math.max(due + intervalMs, elapsed());
      const wait = (failures > 0 ? due : Math.min(due, arrival)) - elapsed();
      await within(ctx, { signal: halt }, (waiting) => sleep(Math.max(0, wait), waiting));
      const travelled = due >= arrival ? course.end : Math.min(before + (speed * elapsed()) / 1000, course.end);
      try {
        const limit = { timeoutMs: STEP_TIMEOUT_MS, what: "Setting the location" };
        await within(ctx, limit, (step) => this.#step(journey, travelled, step));
        failures = 0;
      } catch (error) {
        if (++failures === MAX_FAILED_STEPS) throw error;
      }
    }
  }

  async #step(journey: Journey, travelled: number, ctx: Context): Promise<void> {
    const tidy = (place: Coordinates) => ({ latitude: rounded(place.latitude), longitude: rounded(place.longitude) });
    const arrived = travelled >= journey.course.end;
    const exact = tidy(journey.course.at(travelled));
    const told = arrived ? exact : tidy(scatter(exact, journey.jitter));
    await this.device.setLocation(told, ctx);
    journey.travelled = travelled;
    this.#journey = journey;
    this.#position = exact;
    this.#announce("moved", told);
    if (!arrived) return;
    journey.state = "over";
    this.#announce("finished");
  }

  #motion(): { heading?: number; speed?: number } {
    if (!this.#journey) return {};
    const { course, travelled, state, speed } = this.#journey;
    return { heading: rounded(course.at(travelled).heading, 2) % 360, speed: state === "moving" ? speed : 0 };
  }

  #announce(event: TopicEvent<"location">["event"], place = this.#position): void {
    const about = { event, deviceId: this.deviceId, sessionId: this.#sessionId };
    if (place) this.core.events.emit("location", { ...about, ...place, ...this.#motion() });
  }
}

/** Each device's simulated location, for as long as the device runs. */
export class SimulatedLocations {
  readonly #byDevice = new WeakMap<Operations, SimulatedLocation>();

  constructor(private readonly core: Core) {}

  of(deviceId: string, device: Operations): SimulatedLocation {
    const location = this.#byDevice.get(device) ?? new SimulatedLocation(this.core, deviceId, device);
    this.#byDevice.set(device, location);
    return location;
  }
}
