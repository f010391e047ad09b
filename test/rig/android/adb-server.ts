import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";

/** Keeps a server from looking for emulators, USB devices or anything on the network. */
export const ISOLATION = { ADB_EMU: "0", ADB_USB: "0", ADB_MDNS: "0", ADB_LOCAL_TRANSPORT_MAX_PORT: "0" };

/** Everything that the server says to one of its own services. Undefined when it is not there. */
export function askAdb(port: number, service: string) {
  const socket = connect(port, "127.0.0.1");
  socket.write(service.length.toString(16).padStart(4, "0") + service);
  return text(socket).catch(() => undefined);
}

export async function until<T>(what: string, look: () => Promise<T> | T): Promise<T> {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await delay(25)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`The Android rig gave up waiting for ${what}.`);
}

/** A real adb server on a port of its own. */
export async function startAdbServer(port: number, home: string) {
  // With no key file the server would spend a second making one. No device here asks for a signature that it checks.
  mkdirSync(join(home, ".android"), { recursive: true });
  writeFileSync(join(home, ".android/adbkey"), "");
  const env = { PATH: process.env.PATH, HOME: home, TMPDIR: home, ...ISOLATION };
  const child = spawn("adb", ["-L", `tcp:${port}`, "server", "nodaemon"], { env, stdio: "ignore" });
  const exited = once(child, "exit");
  await until("the adb server", async () => {
    if (child.exitCode !== null) throw new Error(`The adb server on port ${port} exited with ${child.exitCode}.`);
    return (await askAdb(port, "host:version"))?.startsWith("OKAY");
  });
  return async () => {
    child.kill("SIGKILL");
    await exited;
  };
}
