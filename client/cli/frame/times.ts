import { InvalidArgumentError } from "commander";
import { parseDuration } from "./values.js";

/** `5m` for that long ago, a date with or without a time, or epoch milliseconds. With no zone it is local time. */
export function parseTime(text: string): number {
  if (/^\d{12,}$/.test(text)) return Number(text);
  if (/^[\d.]+(ms|s|m|h|d)$/.test(text)) return Math.max(0, Date.now() - parseDuration(text));
  const [, day, rest = "00:00"] = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d.*))?$/.exec(text) ?? [];
  const time = day ? Date.parse(`${day}T${rest}`) : Number.NaN;
  // Date.parse takes the 30th of February for a day in March.
  if (time >= 0 && new Date(`${day}T00:00Z`).toISOString().slice(0, 10) === day) return time;
  throw new InvalidArgumentError("Expected an age such as 30s or 5m, or a time such as 2025-03-01T14:30.");
}

/** In local time, in a form that `parseTime` reads. */
export function formatTime(time: number | undefined, precision: "s" | "ms" = "s"): string {
  const date = new Date(time ?? Number.NaN);
  if (Number.isNaN(date.getTime())) return "";
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString();
  return local.slice(0, precision === "s" ? 19 : 23).replace("T", " ");
}
