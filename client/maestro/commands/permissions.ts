import type { ToolArguments } from "../../../protocol/tools/index.js";
import { stateTools } from "../../../protocol/tools/state.js";
import type { FlowSession } from "../run/session.js";

const ACTIONS: Record<string, ToolArguments<"setPermission">["action"]> = {
  allow: "grant",
  yes: "grant",
  always: "grant",
  inuse: "grant",
  limited: "grant",
  deny: "revoke",
  no: "revoke",
  never: "revoke",
  unset: "reset",
};

/** handset's names for one of Maestro's. Where a device refuses them together, the first is tried alone. */
function namesFor(name: string, value: string, isAndroid: boolean): string[] {
  if (name === "medialibrary") return isAndroid ? ["photos", "media-library"] : ["media-library"];
  if (name === "location" && !isAndroid && value !== "inuse") return ["location-always"];
  // A simulator's `all` leaves notifications out.
  return name === "all" && !isAndroid ? ["all", "notifications"] : [name];
}

/** `all` first, then the named. Maestro passes over what it cannot set, and here that is a warning unless `quietly`. */
export async function setPermissions(
  session: FlowSession,
  appId: string,
  wanted: Record<string, string>,
  quietly = false,
): Promise<void> {
  const entries = Object.entries(wanted).sort(([a], [b]) => Number(b === "all") - Number(a === "all"));
  for (const [name, given] of entries) {
    const value = given.toLowerCase();
    const action = Object.hasOwn(ACTIONS, value) ? ACTIONS[value] : undefined;
    if (!action) session.warn(`${name} is ${JSON.stringify(given)}, not allow, deny or unset, so it was denied.`);
    const change = (names: string[]) => {
      const key = name.includes(".") ? "androidPermissions" : "permissions";
      const known = stateTools.setPermission.input.shape[key].safeParse(names).data;
      if (!known) return { code: "unsupported", message: "handset knows no permission of that name." };
      const set = () => session.call("setPermission", { appId, action: action ?? "revoke", [key]: known });
      return session.tolerating(["unsupported", "action_failed", "app_not_found"], set);
    };
    const names = namesFor(name, value, session.isAndroid);
    let failure = await change(names);
    if (failure && failure.code !== "app_not_found" && names.length > 1) failure = await change(names.slice(0, 1));
    if (failure && !quietly) session.warn(`The permission ${name} was not set: ${failure.message}`);
  }
}
