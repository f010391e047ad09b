import type { PoolConfig } from "../../../protocol/config/pool.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { LeaseRequest } from "../../../protocol/methods/sessions.js";
import { unsupported } from "../../drivers/guard.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { Inventory } from "../devices/inventory.js";
import { countsTowardCap, describeWanted, fitFor, isPhone, isShared, missingCapability } from "../devices/matching.js";
import type { Jobs } from "../provisioning/jobs.js";
import { erased } from "../provisioning/provisioner.js";
import type { Supply } from "../provisioning/supply.js";
import { deviceNotFound, listOf, notReady } from "../refusals.js";
import { Assignment, type Candidate, type Fit } from "./assignment.js";
import type { Waiter } from "./waiter.js";

interface PoolState {
  config: PoolConfig;
  inventory: Inventory;
  supply: Supply;
  jobs: Jobs;
}

/** Throws when no release, boot or recovery could ever serve the waiter, and says why. */
export function checkServable(pool: PoolState, waiter: Waiter, fits: readonly Fit[], arriving: boolean): void {
  const { config, inventory, supply, jobs } = pool;
  if (!supply.settled) return;
  for (const { deviceId } of arriving ? waiter.requests : []) {
    const entry = deviceId === undefined ? undefined : inventory.get(deviceId);
    const needsAPerson = entry?.info.state === "offline" || entry?.info.state === "unauthorized";
    if (needsAPerson && !entry.job) throw notReady(entry);
  }
  const plan = new Assignment(fits);
  if (plan.fill(runningOrComing(pool, waiter))) return;

  const { bootable, creatable, creationsLeft } = supply.survey;
  plan.fill(bootable.map(erased));
  let left = creationsLeft;
  for (const { info } of creatable) while (left > 0 && plan.place({ info, clean: true })) left--;
  if (!plan.full) throw explain(pool, waiter, plan.devices.indexOf(undefined), fits);

  const local = plan.assigned.filter(({ info }) => countsTowardCap(info)).length;
  if (local > config.maxRunning && jobs.running.size === 0) {
    const message = `${local} devices would have to run at once, and pool.maxRunning in config.json is ${config.maxRunning}.`;
    throw new HandsetError("no_device", `${message} Raise it, or ask for fewer.`);
  }
}

function* runningOrComing({ inventory, jobs }: PoolState, waiter: Waiter): Generator<Candidate> {
  const named = waiter.requests.map(({ deviceId }) => (deviceId === undefined ? undefined : inventory.get(deviceId)));
  const entries: Iterable<DeviceEntry> = named.every((entry) => entry !== undefined)
    ? new Set(named)
    : inventory.entries;
  for (const entry of entries) {
    if (entry.info.state !== "shutdown" || entry.job) yield erased(entry);
  }
  for (const { makes, entry } of jobs.running) {
    const isListed = entry !== undefined && inventory.get(entry.id) === entry;
    if (makes && !isListed) yield { info: makes.info, clean: makes.info.owned === true };
  }
}

function explain(pool: PoolState, waiter: Waiter, index: number, fits: readonly Fit[]): HandsetError {
  const { config, inventory, supply, jobs } = pool;
  const request: LeaseRequest = waiter.requests[index] ?? {};
  const entries = inventory.all();
  const fitting = entries.filter((entry) => fits[index]?.(erased(entry)));

  const failure = [...fitting, ...(request.deviceId ? [] : pool.inventory.drivers)]
    .map((subject) => jobs.failureOf(subject))
    .find(Boolean);
  if (failure) return new HandsetError("device_not_ready", `No device could be made ready. ${failure}`);

  if (waiter.needs.length > 0) {
    const fit = fitFor(request, [], () => supply.known(), config);
    for (const { info } of entries.filter(fit)) {
      const capability = missingCapability(info, waiter.needs);
      if (capability) return unsupported(info, capability);
    }
  }

  const unknownId = request.deviceId !== undefined && !inventory.find(request.deviceId) ? request.deviceId : undefined;
  if (unknownId) return new HandsetError("no_device", deviceNotFound(unknownId, inventory, request.platform).message);
  const wanted = describeWanted(request);
  const phones = entries.filter(({ info }) => isPhone(info) && !isShared(info, config));
  const sentences = [
    waiter.requests.length > 1
      ? `The pool cannot give ${waiter.requests.length} devices at once: none is left for request ${index + 1} (${wanted}).`
      : `No device matches the request (${wanted}).`,
    entries.length > 0 ? `Known devices: ${listOf(entries)}.` : "There are no devices: `handset doctor` says why.",
    request.reset === "erase" &&
      "Only simulators that handset created are erased: set pool.create in config.json to let it create them.",
    fitting.some((entry) => !supply.isObtainable(entry)) && "One that fits is shut down: start it first.",
    phones.length > 0 && "A phone is leased only by its id or name, or when pool.phones in config.json lists it.",
    ...inventory.whyAbsent(request.platform),
  ];
  return new HandsetError("no_device", sentences.filter(Boolean).join(" "));
}
