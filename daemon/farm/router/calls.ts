import type { DeviceTarget, ToolSpec } from "../../../protocol/define.js";
import type { Fields } from "../../../protocol/envelope.js";
import { hasCode } from "../../../protocol/errors.js";
import type { Wanted } from "../../../protocol/methods/sessions.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import { type ToolName, tools } from "../../../protocol/tools/index.js";
import type { ToolCall } from "../../calls/call.js";
import type { Farm, FarmDevice, Here } from "../../calls/farm.js";
import { labelOf } from "../../pool/devices/entry.js";
import { isPhone } from "../../pool/devices/matching.js";
import type { Access } from "../../pool/leases/held-device.js";
import { deviceNotListed, notReady } from "../../pool/refusals.js";
import type { Context } from "../../runtime/context.js";
import { asImage, wantedBy } from "../../tools/devices/index.js";
import { warnIfSilent } from "../../tools/state/network.js";
import { onWorker } from "./fleet.js";
import { keepAlive } from "./keep-alive.js";
import { listHistories, listRecordings, workerWithHistory } from "./listings.js";
import type { Parts } from "./parts.js";
import { Plans } from "./plans.js";
import { withWorkers } from "./refusals.js";
import type { Remote } from "./remote.js";

type Route = (args: Fields, caller: ToolCall, here: Here, tool: ToolName) => Promise<Fields>;
/** `deviceId` is set where the router has chosen the device. */
type Work<T> = (remote: Remote | undefined, deviceId?: string) => Promise<T>;

/** Decides on which machine each tool call runs. */
export class Calls implements Farm {
  readonly #plans: Plans;
  readonly #routes: Partial<Record<ToolName, Route>>;

  constructor(private readonly parts: Parts) {
    const { fleet, remotes, forwarder } = parts;
    this.#plans = new Plans(parts);
    const toHistory: Route = async (args, caller, here, tool) => {
      const remote = await workerWithHistory(parts, args, caller);
      return remote ? forwarder.call(remote, tool, args, caller) : here(args);
    };
    const toTerminal: Route = (args, caller, here, tool) => {
      const remote = forwarder.terminals.get(String(args.terminalId));
      return remote ? forwarder.call(remote, tool, args, caller) : here(args);
    };
    this.#routes = {
      async listDevices(args, { ctx }, here) {
        const [own, far] = await Promise.all([here(args), fleet.listFar(args, ctx)]);
        const problems = [...((own.problems as string[] | undefined) ?? []), ...remotes.problems];
        return {
          ...own,
          devices: fleet.join(own.devices as ListedDevice[], far),
          problems: problems.length > 0 ? problems : undefined,
        };
      },
      async listDeviceImages(args, { ctx }, here) {
        const [own, far] = await Promise.all([here(args), fleet.listFar(args, ctx)]);
        const images = [...(own.images as object[]), ...far.filter((device) => !isPhone(device)).map(asImage)];
        return { ...own, message: `Found ${images.length} device image(s)`, images, count: images.length };
      },
      startDevice: (...call) => this.#toNamedDevice(...call),
      killDevice: (...call) => this.#toNamedDevice(...call),
      setActiveDevice: (args, { ctx }, here) => this.#setActive(args, ctx, here),
      executePlan: (args, caller, here) => this.#plans.execute(Object(args), caller, here),
      criticalSection: (args, caller, here, name) =>
        this.place(
          args,
          { name, effect: "changes", needs: [], callerGone: caller.callerGone },
          caller.ctx,
          (remote, deviceId) => (remote ? this.#plans.section(remote, { deviceId, ...args }, caller) : here(args)),
        ),
      getHistory: toHistory,
      exportPlan: toHistory,
      listHistories: (args, caller, here) => listHistories(parts, args, caller, here),
      listRecordings: (args, caller, here) => listRecordings(parts, args, caller, here),
      writeTerminal: toTerminal,
      resizeTerminal: toTerminal,
    };
  }

  get devices(): Farm["devices"] {
    return this.parts.fleet;
  }

  get lastObserved(): Farm["lastObserved"] {
    return this.parts.forwarder.lastObserved;
  }

  call(tool: ToolName, args: Fields, caller: ToolCall, here: Here): Promise<Fields> {
    return this.#call(tool, args, caller, here).catch(withWorkers(this.parts.remotes));
  }

  #call(tool: ToolName, args: Fields, caller: ToolCall, here: Here): Promise<Fields> {
    const route = this.#routes[tool];
    if (route) return route(args, caller, here, tool);
    const { needs, effect, group }: ToolSpec = tools[tool];
    // A build runs where its source is, and makes calls of its own to the device.
    if (group === "build") return here(args);
    const work: Work<Fields> = (remote, deviceId) =>
      remote ? this.#forward(remote, tool, args, caller, deviceId) : here(args);
    if (needs) return this.place(args, { name: tool, effect, needs, callerGone: caller.callerGone }, caller.ctx, work);
    return this.placeIfNamed(args, caller.ctx, work);
  }

  withDevice<T>(
    target: DeviceTarget,
    access: Access,
    ctx: Context,
    work: (far?: FarmDevice) => Promise<T>,
  ): Promise<T> {
    const { core, fleet, sessions } = this.parts;
    return this.place(target, access, ctx, async (remote, chosen) => {
      if (!remote) return work();
      const { sessionUuid: sessionId } = target;
      const requests =
        sessionId === undefined ? undefined : [{ sessionId, deviceId: target.deviceId, platform: target.platform }];
      const [renewed] = requests ? await sessions.renew(remote, requests, ctx) : [];
      // For one that is not live, a heartbeat says why.
      const session =
        renewed ?? (sessionId === undefined ? undefined : await remote.request("daemon/heartbeat", { sessionId }, ctx));
      const deviceId = session?.assignedDevice ?? target.deviceId ?? chosen ?? "";
      const device = (await fleet.ask(remote, true, ctx)).find((each) => each.deviceId === deviceId);
      if (!device) throw deviceNotListed(deviceId);
      if (device.state !== "booted") throw notReady({ info: device, label: labelOf(device) });
      const far = { info: { ...device, capabilities: device.capabilities ?? [] }, sessionId };
      return keepAlive(sessionId === undefined ? [] : [sessionId], remote, core.background, () => work(far));
    });
  }

  /** Finds the device as one machine's pool would: by its session, by its id, or as the only one there is. */
  async place<T>(target: DeviceTarget, access: Access, ctx: Context, work: Work<T>): Promise<T> {
    const { remotes, sessions, fleet } = this.parts;
    const { sessionUuid, deviceId, platform } = target;
    if (!remotes.canPlace(deviceId)) await remotes.settled(ctx);
    if (sessionUuid !== undefined) return sessions.use({ ...target, sessionUuid }, access, ctx, work);
    if (deviceId !== undefined || access.effect === "destroys") return work(remotes.ofDevice(deviceId));
    const { active } = fleet;
    if (active && active.platform === (platform ?? active.platform))
      return work(remotes.ofDevice(active.deviceId), active.deviceId);
    return work(undefined).catch(async (error: unknown) => {
      if (!hasCode(error, "no_device")) throw error;
      const only = await fleet.only(target, error, ctx);
      return work(remotes.ofDevice(only.deviceId), only.deviceId);
    });
  }

  /** For what leases nothing and chooses nothing. */
  async placeIfNamed<T>({ sessionUuid, deviceId }: DeviceTarget, ctx: Context, work: Work<T>): Promise<T> {
    const { remotes, sessions } = this.parts;
    if (!remotes.canPlace(deviceId)) await remotes.settled(ctx);
    const remote = remotes.ofDevice(deviceId);
    return remote || sessionUuid === undefined ? work(remote) : sessions.at(sessionUuid, ctx, work);
  }

  async #forward(
    remote: Remote,
    tool: ToolName,
    args: Fields,
    caller: ToolCall,
    chosenDevice?: string,
  ): Promise<Fields> {
    const { forwarder, reversals, sessions } = this.parts;
    const { deviceId, sessionUuid: sessionId }: DeviceTarget = args;
    sessions.requireOn(remote, { sessionId, deviceId });
    if (tool === "reversePort") reversals.allow(remote, args);
    if (tool === "removeReversePort") reversals.remove(args);
    const result = await forwarder.call(remote, tool, args, caller, { chosenDevice });
    // The worker has looked only at a port of its own.
    if (tool === "reversePort") return { ...result, warning: await warnIfSilent(Number(result.hostPort), caller.ctx) };
    return tool === "describeDevice" ? onWorker(result, remote) : result;
  }

  /** A name means a device of this machine if there is one, and else one of the farm's. */
  async #locate<T>(wanted: Wanted, sessionUuid: string | undefined, ctx: Context, work: Work<T>): Promise<T> {
    const { remotes, fleet } = this.parts;
    const deviceId = wanted.deviceId ?? (remotes.ofDevice(wanted.name) && wanted.name);
    return this.placeIfNamed({ sessionUuid, deviceId }, ctx, (remote) => work(remote, deviceId)).catch(
      async (error: unknown) => {
        const isWorthAsking = hasCode(error, "device_not_found") && deviceId === undefined;
        const device = isWorthAsking ? await fleet.named(wanted, ctx) : undefined;
        if (!device) throw error;
        return work(remotes.ofDevice(device.deviceId), device.deviceId);
      },
    );
  }

  #toNamedDevice(args: Fields, caller: ToolCall, here: Here, tool: ToolName): Promise<Fields> {
    const { sessionUuid }: DeviceTarget = args;
    return this.#locate(wantedBy(args), sessionUuid, caller.ctx, (remote, deviceId) =>
      remote ? this.#forward(remote, tool, { ...args, deviceId }, caller) : here(args),
    );
  }

  #setActive(args: Fields, ctx: Context, here: Here): Promise<Fields> {
    const { fleet } = this.parts;
    return this.#locate(args, undefined, ctx, async (remote, deviceId) => {
      if (!remote) {
        const result = await here(args);
        fleet.active = undefined;
        return result;
      }
      const device = (await fleet.ask(remote, false, ctx)).find((each) => each.deviceId === deviceId);
      if (!device) throw deviceNotListed(String(deviceId));
      if (device.state === "shutdown") throw notReady({ info: device, label: labelOf(device) });
      fleet.active = device;
      return {
        message: `${labelOf(device)} is now the active device`,
        deviceId,
        name: device.name,
        platform: device.platform,
      };
    });
  }
}
