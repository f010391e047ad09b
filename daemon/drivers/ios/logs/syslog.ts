import type { Socket } from "node:net";
import { HandsetError } from "../../../../protocol/errors.js";
import type { LogEntry, LogLevel } from "../../../../protocol/models/diagnostics.js";
import type { Context } from "../../../runtime/context.js";
import type { PhoneServices } from "../usbmux/services.js";

const MAX_ENTRY_LENGTH = 64 * 1024;
const MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec";
/** Such as `Mar  1 14:30:00 iPhone Shop(UIKitCore)[412] <Notice>: text`. A phone's name has no space, and a process's may. */
const ENTRY = /^(\w{3}) +(\d+) (\d\d):(\d\d):(\d\d) \S+ ([^\n]{1,300}?)\[(\d+)\](?: ?\([^\n]{0,200}?\))? <(\w+)>: ?/;
const LEVELS = new Map<string | undefined, LogLevel>([
  ["Debug", "debug"],
  ["Warning", "warn"],
  ["Error", "error"],
  ...["Fault", "Critical", "Alert", "Emergency"].map((name): [string, LogLevel] => [name, "fatal"]),
]);

/** The relay writes a backslash and each byte beyond ASCII as vis(3) does. `bytes` has one character for each byte. */
function decode(bytes: string): string {
  const plain = bytes.replace(
    /\\(?:M-([!-~])|M\^([?-_])|(134|240))/g,
    (_whole, meta?: string, control?: string, octal = "") => {
      if (meta) return String.fromCharCode(meta.charCodeAt(0) | 0x80);
      return String.fromCharCode(control ? (control.charCodeAt(0) ^ 0x40) | 0x80 : Number.parseInt(octal, 8));
    },
  );
  return Buffer.from(plain, "latin1").toString();
}

/** Its stamp is the phone's local time in whole seconds, with no year. Within that second, its arrival tells the rest. */
export function parseSyslogEntry(bytes: string, arrivedAt: number, zoneMs: number): LogEntry {
  const text = decode(bytes).replace(/\n$/, "");
  const [head, month = "", day, hour, minute, second, sender = "", pid, level] = ENTRY.exec(text) ?? [];
  if (!head || !MONTHS.includes(month)) return { time: arrivedAt, level: "info", message: text };
  const thisYear = new Date(arrivedAt).getUTCFullYear();
  const stamped = [thisYear - 1, thisYear, thisYear + 1]
    .map((year) => Date.UTC(year, MONTHS.indexOf(month) / 3, ...[day, hour, minute, second].map(Number)) - zoneMs)
    .reduce((a, b) => (Math.abs(a - arrivedAt) < Math.abs(b - arrivedAt) ? a : b));
  const [, process = sender, library] = /^(.*\S)\(([^()]+)\)$/.exec(sender) ?? [];
  return {
    time: Math.min(Math.max(arrivedAt, stamped), stamped + 999),
    level: LEVELS.get(level) ?? "info",
    message: text.slice(head.length),
    tag: library && `${process}(${library})`,
    process,
    pid: Number(pid),
  };
}

async function* entriesOn(socket: Socket, zoneMs: number, udid: string, ctx: Context): AsyncGenerator<LogEntry> {
  let pending = "";
  let cause: unknown;
  try {
    for await (const chunk of socket.setEncoding("latin1")) {
      const parts = `${pending}${chunk}`.split("\0").map((part) => part.slice(0, MAX_ENTRY_LENGTH));
      pending = parts.pop() ?? "";
      for (const part of parts) if (part.trim() !== "") yield parseSyslogEntry(part, ctx.clock.now(), zoneMs);
    }
  } catch (error) {
    cause = error;
  }
  ctx.signal.throwIfAborted();
  throw new HandsetError("device_not_ready", `${udid} stopped sending its log. Check its cable or its Wi-Fi.`, {
    cause,
  });
}

/** Resolves once the phone relays its log. The entries end only by throwing. */
export async function openSyslog(services: PhoneServices, ctx: Context): Promise<AsyncIterable<LogEntry>> {
  const seconds = await services.value("TimeZoneOffsetFromUTC", ctx);
  const zoneMs = typeof seconds === "number" ? seconds * 1000 : -new Date(ctx.clock.now()).getTimezoneOffset() * 60_000;
  return entriesOn(await services.open("com.apple.syslog_relay", ctx), zoneMs, services.udid, ctx);
}
