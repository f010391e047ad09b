// Why the farm has no device for a caller.

import { HandsetError, hasCode } from "../../../protocol/errors.js";
import { describeWanted } from "../../pool/devices/matching.js";
import type { SessionRequest } from "../../pool/leases/leases.js";
import type { Remotes } from "./remotes.js";
import type { Site } from "./sites.js";

const MAX_NAMED = 12;
const MAX_EXPLAINED = 4;

export interface Refusal {
  site: Site;
  error: HandsetError;
}

/** Rethrows an error. One that says this machine lacks a device is given the workers, of which its pool knows nothing. */
export function withWorkers(remotes: Remotes): (error: unknown) => never {
  return (error) => {
    const isAboutHere =
      hasCode(error, "device_not_found", "no_device") && /^Device not found(?!.*\(On worker )/s.test(error.message);
    if (!isAboutHere) throw error;
    const names = remotes.all.filter(({ heard }) => heard).map(({ name }) => name);
    const listed = names.sort().slice(0, MAX_NAMED).join(", ") + (names.length > MAX_NAMED ? " and others" : "");
    const farm =
      names.length > 0 ? [`A farm's device is <worker>/<id>, and the workers are ${listed}.`] : remotes.problems;
    const here = error.message
      .replace("Known devices:", "This machine has:")
      .replace(/There are none: [^.]*\./, "This machine has none.");
    throw new HandsetError(error.code, [here, ...farm].join(" "), error);
  };
}

/** A refusal that says more than "there is none" is the one that can be acted on. */
export function explainRefusals(
  refusals: Refusal[],
  requests: readonly SessionRequest[],
  remotes: Remotes,
): HandsetError {
  const errors = refusals.map(({ error }) => error);
  const telling = errors.find(({ code }) => code !== "no_device") ?? (errors.length === 1 ? errors[0] : undefined);
  const hasOwn = refusals.some(({ site }) => !site.remote);
  const problems = hasOwn ? remotes.problems : [];
  if (telling) return new HandsetError(telling.code, [telling.message, ...problems].join(" "), telling);
  const wanted =
    requests.length > 1
      ? `${requests.length} such devices at once`
      : `a device that matches the request (${describeWanted(requests[0] ?? {})})`;
  const sentences = [
    `No machine of the farm has ${wanted}.`,
    requests.length > 1 && "One machine serves a group.",
    ...refusals
      .toSorted((a, b) => (a.site.remote?.name ?? "").localeCompare(b.site.remote?.name ?? ""))
      .slice(0, MAX_EXPLAINED)
      .map(({ site, error }) => (site.remote ? error.message : `${error.message} (On this machine.)`)),
    refusals.length > MAX_EXPLAINED && "`handset devices` lists those of the other workers.",
    ...problems,
  ];
  return new HandsetError("no_device", sentences.filter(Boolean).join(" "));
}
