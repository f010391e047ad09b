import { HandsetError, hasCode } from "../../../protocol/errors.js";
import type { Remotes } from "./remotes.js";

const MAX_NAMED = 12;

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
