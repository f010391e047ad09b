import type { PoolConfig } from "../../protocol/config/pool.js";
import { HandsetError } from "../../protocol/errors.js";
import type { LeaseRequest } from "../../protocol/methods/sessions.js";
import { unsupported } from "../drivers/guard.js";
import type { Chores } from "./chores.js";
import type { Inventory } from "./inventory.js";
import type { Waiter } from "./line.js";
import { erased } from "./provisioner.js";
import { deviceNotFound, listOf, notReady } from "./refusals.js";
import { type Candidate, type Fit, Seating } from "./seating.js";
import type { Slot } from "./slot.js";
import type { Sources } from "./sources.js";
import { describeWanted, fitFor, isPhone, isShared, missingCapability, takesRoom } from "./wants.js";

interface Outlook {
  config: PoolConfig;
  inventory: Inventory;
  sources: Sources;
  chores: Chores;
}

/** Throws when no release, boot or recovery could ever serve the waiter, and says why. */
export function checkHope(outlook: Outlook, waiter: Waiter, fits: readonly Fit[], arriving: boolean): void {
  const { config, inventory, sources, chores } = outlook;
  if (!sources.settled) return;
  for (const { deviceId } of arriving ? waiter.requests : []) {
    const slot = deviceId === undefined ? undefined : inventory.get(deviceId);
    const needsAPerson = slot?.info.state === "offline" || slot?.info.state === "unauthorized";
    if (needsAPerson && !slot.chore) throw notReady(slot);
  }
  const plan = new Seating(fits);
  if (plan.fill(runningOrComing(outlook, waiter))) return;

  const { bootable, blueprints, creatable } = sources.survey;
  plan.fill(bootable.map(erased));
  let left = creatable;
  for (const { info } of blueprints) while (left > 0 && plan.place({ info, clean: true })) left--;
  if (!plan.full) throw explain(outlook, waiter, plan.seats.indexOf(undefined), fits);

  const local = plan.seated.filter(({ info }) => takesRoom(info)).length;
  if (local > config.maxRunning && chores.running.size === 0) {
    const message = `${local} devices would have to run at once, and pool.maxRunning in config.json is ${config.maxRunning}.`;
    throw new HandsetError("no_device", `${message} Raise it, or ask for fewer.`);
  }
}

function* runningOrComing({ inventory, chores }: Outlook, waiter: Waiter): Generator<Candidate> {
  const named = waiter.requests.map(({ deviceId }) => (deviceId === undefined ? undefined : inventory.get(deviceId)));
  const slots: Iterable<Slot> = named.every((slot) => slot !== undefined) ? new Set(named) : inventory.slots;
  for (const slot of slots) {
    if (slot.info.state !== "shutdown" || slot.chore) yield erased(slot);
  }
  for (const { makes, slot } of chores.running) {
    if (makes && !(slot && inventory.get(slot.id) === slot))
      yield { info: makes.info, clean: makes.info.owned === true };
  }
}

function explain(outlook: Outlook, waiter: Waiter, index: number, fits: readonly Fit[]): HandsetError {
  const { config, inventory, sources, chores } = outlook;
  const request: LeaseRequest = waiter.requests[index] ?? {};
  const slots = inventory.all();
  const fitting = slots.filter((slot) => fits[index]?.(erased(slot)));

  const failure = [...fitting, ...(request.deviceId ? [] : outlook.inventory.drivers)]
    .map((subject) => chores.failureOf(subject))
    .find(Boolean);
  if (failure) return new HandsetError("device_not_ready", `No device could be made ready. ${failure}`);

  if (waiter.needs.length > 0) {
    const fit = fitFor(request, [], () => sources.known(), config);
    for (const { info } of slots.filter(fit)) {
      const capability = missingCapability(info, waiter.needs);
      if (capability) return unsupported(info, capability);
    }
  }

  const unknownId = request.deviceId !== undefined && !inventory.find(request.deviceId) ? request.deviceId : undefined;
  if (unknownId) return new HandsetError("no_device", deviceNotFound(unknownId, inventory, request.platform).message);
  const wanted = describeWanted(request);
  const phones = slots.filter(({ info }) => isPhone(info) && !isShared(info, config));
  const sentences = [
    waiter.requests.length > 1
      ? `The pool cannot give ${waiter.requests.length} devices at once: none is left for request ${index + 1} (${wanted}).`
      : `No device matches the request (${wanted}).`,
    slots.length > 0 ? `Known devices: ${listOf(slots)}.` : "There are no devices: `handset doctor` says why.",
    request.reset === "erase" &&
      "Only simulators that handset created are erased: set pool.create in config.json to let it create them.",
    fitting.some((slot) => !sources.isObtainable(slot)) && "One that fits is shut down: start it first.",
    phones.length > 0 && "A phone is leased only by its id or name, or when pool.phones in config.json lists it.",
    ...inventory.whyAbsent(request.platform),
  ];
  return new HandsetError("no_device", sentences.filter(Boolean).join(" "));
}
