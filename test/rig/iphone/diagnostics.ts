import type { Socket } from "node:net";
import { build, parse } from "plist";
import { serveAfc } from "./afc.js";
import { onBodies, withLength } from "./frames.js";
import type { Lockdownd } from "./lockdownd.js";

/** As vis(3) writes it. */
function encode(text: string) {
  const byte = (code: number) => {
    if (code === 0x5c || code === 0xa0) return `\\${code.toString(8)}`;
    if (code < 0x80) return String.fromCharCode(code);
    return code < 0xa0 ? `\\M^${String.fromCharCode(code - 0x40)}` : `\\M-${String.fromCharCode(code - 0x80)}`;
  };
  return [...Buffer.from(text)].map(byte).join("");
}

/** Gives a phone its log and its crash reports. */
export function addDiagnostics(lockdownd: Lockdownd) {
  const relays = new Set<Socket>();
  const unmoved = new Map();
  const diagnostics = {
    relays,
    /** What the crash report service shows, by path. */
    reports: new Map<string, { content: string; time: number }>(),
    /** By bundle id. */
    executables: {} as Record<string, string>,

    /** Only those who are listening get it. */
    log(sender: string, level: string, message: string, time = Date.now()) {
      const local = new Date(time + Number(lockdownd.domains[""].TimeZoneOffsetFromUTC) * 1000);
      const [, day, month, , clock] = local.toUTCString().split(" ");
      const line = encode(`${month} ${day.replace(/^0/, " ")} ${clock} iPhone ${sender} <${level}>: ${message}\n\0`);
      for (const socket of relays) for (const part of [line.slice(0, 20), line.slice(20)]) socket.write(part);
    },

    /** It cannot be read until the mover has run. */
    writeReport: (path: string, content: string) => unmoved.set(path, { content, time: Date.now() }),
  };

  lockdownd.addService("com.apple.syslog_relay", (socket) => {
    relays.add(socket.on("close", () => relays.delete(socket)).resume());
  });
  lockdownd.addService("com.apple.crashreportmover", (socket) => {
    for (const [path, report] of unmoved) diagnostics.reports.set(path, report);
    unmoved.clear();
    socket.resume().write("ping\0");
  });
  lockdownd.addService("com.apple.crashreportcopymobile", (socket) => serveAfc(socket, diagnostics.reports));
  lockdownd.addService("com.apple.mobile.installation_proxy", (socket) =>
    onBodies(socket, (body) => {
      const { Command, ClientOptions } = parse(String(body));
      const found = (ClientOptions.BundleIDs ?? []).filter((id) => diagnostics.executables[id]);
      const apps = found.map((id) => [id, { CFBundleIdentifier: id, CFBundleExecutable: diagnostics.executables[id] }]);
      const result = Command === "Lookup" && { LookupResult: Object.fromEntries(apps) };
      socket.write(withLength(build({ ...result, Status: "Complete" })));
    }),
  );
  return diagnostics;
}
