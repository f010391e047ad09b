import { HandsetError, messageOf } from "../../../protocol/errors.js";

export function appNotFound(appId: string): HandsetError {
  return new HandsetError("app_not_found", `${appId} is not installed on this device. listApps shows what is.`);
}

export function notRunning(app: string): HandsetError {
  return new HandsetError("action_failed", `${app} is not running. Launch it first.`);
}

/** A flow passes over this one, as Maestro does. */
export function noFocus(message: string): HandsetError {
  return new HandsetError("action_failed", message, { details: { reason: "no_focus" } });
}

/** `device` begins the sentence. */
export function crashNotFound(device: string, name: string): HandsetError {
  return new HandsetError("file_not_found", `${device} has no crash report named ${name}. List them for their names.`);
}

/** `device` begins the sentence. */
export function noSuchButton(device: string, button: string, buttons: readonly string[]): HandsetError {
  const instead = button === "back" ? "Tap the app's own back button" : `It has ${buttons.join(", ")}`;
  return new HandsetError("unsupported", `${device} has no ${button} button to press. ${instead}.`);
}

/** For a recording whose file plays, up to where the failure ended it. */
export function endedEarly(path: string, lengthMs: number, cause: unknown): HandsetError {
  const message = `The recording ended early, and ${path} holds its first ${Math.round(lengthMs / 1000)} s. ${messageOf(cause)}`;
  return new HandsetError("action_failed", message, { details: { path }, cause });
}

export function leadsOut(path: string): HandsetError {
  const message = `"${path}" leads out of the app's container. Give a path with no ".." and no link in it.`;
  return new HandsetError("invalid_params", message);
}
