import type { DeviceTarget } from "../../../protocol/define.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { PoolStats, Wanted } from "../../../protocol/methods/sessions.js";
import type { DeviceInfo, Platform } from "../../../protocol/models/device.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import type { Core } from "../../calls/core.js";
import { matcher } from "../../pool/devices/matching.js";
import { ambiguous } from "../../pool/refusals.js";
import type { Context } from "../../runtime/context.js";
import { memberOf } from "../names.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";

export const onWorker = <Device extends { host?: unknown }>(device: Device, { name }: Remote) => ({
  ...device,
  worker: name,
  host: String(device.host ?? name),
});

export function statsOf(devices: readonly ListedDevice[]): PoolStats {
  const count = (status: string) => devices.filter(({ poolStatus }) => poolStatus === status).length;
  const [idle, assigned, error] = [count("idle"), count("assigned"), count("error")];
  return { total: idle + assigned + error, idle, assigned, error };
}

/** The devices of this machine and of every worker, as one list. */
export class Fleet {
  /** A worker's device that calls which name none go to. */
  active: Pick<DeviceInfo, "deviceId" | "platform"> | undefined;
  /** What each worker had when it last answered. */
  readonly #lastListed = new Map<Remote, ListedDevice[]>();

  constructor(
    private readonly core: Core,
    private readonly remotes: Remotes,
    private readonly user: string,
  ) {
    // So that its devices can be shown as offline, should it go before anyone has listed them.
    remotes.listen({
      onChange: (remote) => void (remote.isOnline && this.ask(remote, false, core.background).catch(() => {})),
    });
  }

  async list(filter: { platform?: Platform; capabilities?: boolean }, ctx: Context): Promise<ListedDevice[]> {
    const [own, far] = await Promise.all([this.core.pool.devices.list(filter, ctx), this.listFar(filter, ctx)]);
    return this.join(own, far);
  }

  join(own: ListedDevice[], far: ListedDevice[]): ListedDevice[] {
    return [...(this.active ? own.map((device) => ({ ...device, active: undefined })) : own), ...far];
  }

  async stats(ctx: Context): Promise<PoolStats> {
    return statsOf(await this.list({}, ctx));
  }

  async listFar(
    { platform, capabilities = false }: { platform?: Platform; capabilities?: boolean },
    ctx: Context,
  ): Promise<ListedDevice[]> {
    const answers = await this.remotes.gather(ctx, (remote, step) => this.ask(remote, capabilities, step));
    return this.remotes.all
      .sort((a, b) => a.name.localeCompare(b.name))
      .flatMap((remote) => answers.get(remote) ?? this.offline(remote))
      .filter((device) => !platform || device.platform === platform)
      .map((device) => ({ ...device, active: device.deviceId === this.active?.deviceId || undefined }));
  }

  async ask(remote: Remote, capabilities: boolean, ctx: Context): Promise<ListedDevice[]> {
    const { result } = await remote.request("tools/call", { name: "listDevices", arguments: { capabilities } }, ctx, {
      isRepeatable: true,
    });
    const devices = ((result?.devices ?? []) as ListedDevice[]).map(({ holder, ...device }) => ({
      ...onWorker(device, remote),
      holder: holder && { ...holder, user: this.userOf(holder.sessionId) },
    }));
    this.#lastListed.set(remote, devices);
    return devices;
  }

  lastSeen(remote: Remote, deviceId: string | undefined): ListedDevice | undefined {
    return this.#lastListed.get(remote)?.find((device) => device.deviceId === deviceId);
  }

  userOf(sessionId: string): string {
    return memberOf(sessionId) ?? this.user;
  }

  /** Its devices as they were, which nobody can lease meanwhile. */
  offline(remote: Remote): ListedDevice[] {
    const problem =
      remote.state === "away" || remote.state === "incompatible"
        ? remote.lost().message
        : `The worker ${remote.name} does not answer.`;
    return (this.#lastListed.get(remote) ?? []).map((device) => ({
      ...device,
      state: "offline",
      poolStatus: "error",
      problem,
    }));
  }

  /** The farm's only running device, for a call that names none and finds none here. */
  async only({ platform }: DeviceTarget, noneHere: HandsetError, ctx: Context): Promise<ListedDevice> {
    const running = (await this.listFar({ platform }, ctx)).filter(({ state }) => state === "booted");
    if (running.length > 1)
      throw ambiguous(
        running.map((info) => ({ id: info.deviceId, info })),
        "Pass deviceId or sessionUuid, or call setActiveDevice.",
      );
    if (running[0]) return running[0];
    throw new HandsetError(
      "no_device",
      [noneHere.message, "None runs on the farm either.", ...this.remotes.problems].join(" "),
    );
  }

  /** The farm's device that a name means: one that runs, where there is one. */
  async named(wanted: Wanted, ctx: Context): Promise<ListedDevice | undefined> {
    const devices = (await this.listFar({}, ctx)).map((device) => ({ ...device, capabilities: [] }));
    const meant = devices.filter(matcher(wanted, () => devices));
    const running = meant.filter(({ state }) => state !== "shutdown");
    if (running.length > 1)
      throw ambiguous(
        running.map((info) => ({ id: info.deviceId, info })),
        "Pass the deviceId of one.",
      );
    return running[0] ?? meant[0];
  }
}
