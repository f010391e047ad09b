import type { CrashReport } from "../../../../protocol/models/diagnostics.js";
import { parseAppleTime } from "../shared/apple-time.js";
import { isDictionary } from "../shared/plists.js";

export interface ParsedCrash extends Omit<CrashReport, "name"> {
  /** The simulator that the process ran in. Undefined for a process of the Mac itself. */
  udid: string | undefined;
}

const UDID = "([\\dA-F]{8}(?:-[\\dA-F]{4}){3}-[\\dA-F]{12})";

const textOf = (value: unknown) => (typeof value === "string" && value !== "" ? value : undefined);
const recordOf = (value: unknown) => (isDictionary(value) ? value : {});

/**
 * An app's path names its simulator, a system process's coalition does, and a test process has only CoreSimulator's
 * note. A UDID anywhere else proves nothing: Simulator.app's own reports have them in the names of their queues.
 */
function simulatorOf(clues: { coalition?: string; path?: string; notes: string }): string | undefined {
  const found =
    new RegExp(`CoreSimulator\\.SimDevice\\.${UDID}`, "i").exec(clues.coalition ?? "") ??
    new RegExp(`/${UDID}/data/`, "i").exec(clues.path ?? "") ??
    new RegExp(`CoreSimulator [\\d.]+ - Device: [^\\n]{0,200}?\\(${UDID}\\)`, "i").exec(clues.notes);
  return found?.[1]?.toUpperCase();
}

/** macOS 12 and later: a line of JSON, then the report as more JSON. */
function parseIps(text: string): ParsedCrash | undefined {
  const cut = text.indexOf("\n");
  const header = recordOf(JSON.parse(text.slice(0, cut)));
  const body = recordOf(JSON.parse(text.slice(cut)));
  const time = parseAppleTime(body.captureTime) ?? parseAppleTime(header.timestamp);
  if (time === undefined) return undefined;
  const { type, signal } = recordOf(body.exception);
  const notes = JSON.stringify(body.asi ?? "");
  return {
    udid: simulatorOf({ coalition: textOf(body.coalitionName), path: textOf(body.procPath), notes }),
    time,
    appId: textOf(recordOf(body.bundleInfo).CFBundleIdentifier) ?? textOf(header.bundleID),
    process: textOf(body.procName),
    pid: typeof body.pid === "number" ? body.pid : undefined,
    summary: textOf(type) && (textOf(signal) ? `${type} (${signal})` : String(type)),
  };
}

/** Before macOS 12 and iOS 15: lines of `Name: value`, on a phone after a line of JSON. */
function parsePlain(text: string): ParsedCrash | undefined {
  const field = (name: string) => new RegExp(`^${name}:[ \\t]*(\\S.*)$`, "m").exec(text)?.[1]?.trim();
  const time = parseAppleTime(field("Date/Time"));
  const [, process, pid] = /^(.*) \[(\d+)\]$/.exec(field("Process") ?? "") ?? [];
  if (time === undefined || process === undefined) return undefined;
  return {
    udid: simulatorOf({ coalition: field("Coalition"), path: field("Path"), notes: text }),
    time,
    appId: field("Identifier"),
    process: process.trim(),
    pid: Number(pid),
    summary: field("Exception Type"),
  };
}

/** Undefined for what is not a crash report, or not yet a whole one. */
export function parseCrash(text: string): ParsedCrash | undefined {
  try {
    const hasJsonBody = /^\{.*\n\s*\{/.test(text);
    return hasJsonBody ? parseIps(text) : parsePlain(text);
  } catch {
    return undefined;
  }
}
