import type { DeviceTarget } from "../../protocol/define.js";
import { HandsetError, hasCode } from "../../protocol/errors.js";
import type { LeaseRequest } from "../../protocol/methods/sessions.js";
import type { DeviceInfo, Platform } from "../../protocol/models/device.js";
import type { ToolCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import type { ReportedDevice } from "../drivers/driver.js";
import { refuseIfMadeUp } from "../pool/leases/session-ids.js";
import { type Context, within } from "../runtime/context.js";
import type { Plan } from "./plan.js";

/** Short, since heartbeats renew it: should the daemon die in mid-plan, the devices are soon free again. */
const PLAN_TTL_MS = 60_000;
const HEARTBEAT_MS = 10_000;
const LAST_LOOK_MS = 8000;

/** One of a run's devices. */
export interface RunDevice {
  label?: string;
  sessionUuid?: string;
  info: ReportedDevice;
  /** Set once its lease is over. A further call would then lease some other device. */
  ended?: HandsetError;
}

export async function describeDevice(core: Core, target: DeviceTarget, name: string, { ctx, callerGone }: ToolCall) {
  const access = { name, effect: "reads", needs: [], concurrent: true, callerGone } as const;
  return core.pool.use(target, access, ctx, async ({ info }) => info);
}

/** One read that is no step, and so in no history. A screen that cannot be read in time tells of no trouble. */
export async function troubleOn({ pool }: Core, { sessionUuid, info, ended }: RunDevice, outer: Context) {
  if (ended) return undefined;
  const access = { name: "executePlan", effect: "reads", needs: ["readScreen"] } as const;
  const screen = await within(outer, { timeoutMs: LAST_LOOK_MS, what: "The last look at the screen" }, (ctx) =>
    pool.use({ sessionUuid, deviceId: info.deviceId }, access, ctx, ({ device }, ctx) => device.readScreen({}, ctx)),
  ).catch(() => undefined);
  return screen?.trouble;
}

type ActiveDevice = Pick<DeviceInfo, "deviceId" | "platform"> | undefined;

export async function activeDeviceOf(
  { pool }: Core,
  platform: Platform | undefined,
  ctx: Context,
): Promise<ActiveDevice> {
  return (await pool.devices.list({ platform }, ctx)).find(({ active }) => active);
}

/** The device that a run names. The IDE plugin chooses one with setActiveDevice, and then names none. */
export async function deviceFor(
  plan: Plan,
  { sessionUuid, deviceId, platform = plan.platform }: DeviceTarget,
  findActive: (platform: Platform | undefined) => Promise<ActiveDevice>,
): Promise<string | undefined> {
  const hasLabels = plan.devices.some(({ label }) => label !== undefined);
  if (deviceId !== undefined || sessionUuid !== undefined || hasLabels) return deviceId;
  const active = await findActive(platform);
  return platform === undefined || active?.platform === platform ? active?.deviceId : undefined;
}

export interface LeaseOptions extends DeviceTarget {
  sessionUuid: string;
  /** The call named the session. */
  isCallers: boolean;
  /** The label that has it. */
  device?: string;
  keepSession?: boolean;
  deviceAllocationTimeoutMs: number;
}

type PlanRequest = LeaseRequest & { sessionId: string; label?: string };

/** One device has the call's session, and comes first. A further one labelled B has `<id>:B`. */
export function leaseRequestsOf(plan: Plan, options: Omit<LeaseOptions, "isCallers">): PlanRequest[] {
  const { sessionUuid, deviceId, platform = plan.platform } = options;
  const main = plan.devices.find(({ label }) => label === (options.device ?? "A")) ?? plan.devices[0];
  return plan.devices
    .toSorted((a, b) => Number(b === main) - Number(a === main))
    .map((device) => ({
      ...device,
      platform: device.platform ?? platform,
      ...(device === main ? { sessionId: sessionUuid, deviceId } : { sessionId: `${sessionUuid}:${device.label}` }),
    }));
}

/** For a lease that the plan takes, and does not find. */
export function withPlanTerms(
  request: PlanRequest,
  plan: Plan,
  { keepSession, sessionUuid }: Omit<LeaseOptions, "isCallers">,
): PlanRequest {
  const ttlMs = keepSession && request.sessionId === sessionUuid ? undefined : PLAN_TTL_MS;
  return { ...request, owner: `plan ${plan.name}`.slice(0, 256), ttlMs };
}

/** The leases of one plan. */
export class PlanLeases {
  readonly requests: PlanRequest[];
  readonly #devices: RunDevice[] = [];
  readonly #granted = new Set<string>();
  #stopWatching = () => {};
  #stopHeartbeats = () => {};

  constructor(
    private readonly core: Core,
    private readonly plan: Plan,
    private readonly options: LeaseOptions,
  ) {
    this.requests = leaseRequestsOf(plan, options);
  }

  /** Leases all that are not held yet, or none. The call's own session comes first. */
  async take(call: ToolCall): Promise<RunDevice[]> {
    const { pool, events } = this.core;
    const { deviceAllocationTimeoutMs: timeoutMs, keepSession, sessionUuid } = this.options;
    const held = this.requests.filter(({ sessionId }) => this.#isHeld(sessionId));
    const isImplicit = this.options.isCallers && !held.some(({ sessionId }) => sessionId === sessionUuid);
    if (isImplicit) refuseIfMadeUp(sessionUuid);
    const fresh = this.requests
      .filter((request) => !held.includes(request))
      .map((request) => withPlanTerms(request, this.plan, this.options));
    for (const requests of [held, fresh].filter(({ length }) => length > 0)) {
      await within(call.ctx, { timeoutMs, what: "Waiting for the plan's devices" }, (ctx) =>
        pool.acquireAll(requests, ctx, call.callerGone),
      );
    }
    if (isImplicit && keepSession) pool.tellOfLease(sessionUuid, call.ctx);
    for (const { sessionId } of this.requests) this.#granted.add(sessionId);
    this.#stopWatching = events.on("lease", ({ event, sessionId }) => {
      if (event === "released") this.#granted.delete(sessionId);
      const device = this.#devices.find((each) => each.sessionUuid === sessionId);
      if (!device || !["released", "expired", "lost"].includes(event)) return;
      const how = event === "lost" ? "lost its device" : `was ${event}`;
      const code = event === "lost" ? "device_lost" : "session_ended";
      device.ended ??= new HandsetError(code, `Session ${sessionId} ${how} while the plan ran.`);
    });
    this.#beat();
    for (const { sessionId, label } of this.requests) {
      // Throws for a lease that has already ended, whose id would otherwise lease another device.
      pool.heartbeat(sessionId);
      const info = await describeDevice(this.core, { sessionUuid: sessionId }, "executePlan", call);
      this.#devices.push({ label, sessionUuid: sessionId, info });
    }
    const ended = this.#devices.find((device) => device.ended)?.ended;
    if (ended) throw ended;
    return this.#devices;
  }

  /** Also those that lost their device, so that their ids can lease again. */
  async release(ctx: Context): Promise<void> {
    this.#stopWatching();
    this.#stopHeartbeats();
    if (this.options.keepSession) this.#granted.delete(this.options.sessionUuid);
    const failed = (error: unknown) => ctx.log.error({ err: error }, "could not release a plan's device");
    await Promise.all([...this.#granted].map((sessionId) => this.core.pool.release(sessionId, ctx).catch(failed)));
  }

  /** A session that expired or lost its device is refused, as by any tool, and not moved to another. */
  #isHeld(sessionId: string): boolean {
    try {
      this.core.pool.heartbeat(sessionId);
      return true;
    } catch (error) {
      if (hasCode(error, "session_not_found")) return false;
      throw error;
    }
  }

  /** A device may wait long for the others. */
  #beat(): void {
    const { pool, clock } = this.core;
    const live = [...this.#granted].flatMap((sessionId) => pool.findSession(sessionId) ?? []);
    for (const { sessionId } of live) pool.heartbeat(sessionId);
    const pause = Math.min(HEARTBEAT_MS, ...live.map(({ ttlMs }) => Math.max(100, ttlMs / 4)));
    this.#stopHeartbeats = clock.after(pause, () => this.#beat());
  }
}
