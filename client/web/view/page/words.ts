import type { SessionInfo, WaiterInfo } from "../../../../protocol/methods/sessions.js";
import type { Call } from "../wire.js";

export const PLATFORMS = { android: "Android", ios: "iOS" };

export function span(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
export const clockTime = (epochMs: number) => (Number.isNaN(new Date(epochMs).getTime()) ? "" : CLOCK.format(epochMs));

export function holderName({ owner, sessionId, user }: Pick<SessionInfo, "owner" | "sessionId" | "user">): string {
  const name = owner || `Session ${sessionId.length > 16 ? sessionId.slice(0, 8) : sessionId}`;
  return user ? `${name} (${user})` : name;
}

export const actionName = ({ tool, target }: Call) => (target ? `${tool} “${target}”` : tool);

export function wantedName({ wants: { deviceId, name, platform, osVersion } }: WaiterInfo): string {
  const system = [platform && PLATFORMS[platform], osVersion].filter(Boolean).join(" ");
  return deviceId ?? (name ? `${name} ${system}`.trim() : `any ${system && `${system} `}device`);
}
