// Runs each kind of command in a temporary home, with no device in reach, to learn what it uses. A failure costs only speed.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";

export const KINDS = ["cli", "fullCli", "daemon"];
const REHEARSAL_MS = 60_000;

/** Runs the launcher, and as it ends notes the pieces that it read. V8 caches only the functions that have run. */
const observer = (notes, writesCaches) => `
  // A cache is good only under the flags that it was written with, and the daemon changes some as it runs.
  if (process.argv[2] === "daemon") require("node:v8").setFlagsFromString = () => {};
  const { script, cachePath, readLate } = require(process.argv[1]);
  process.on("exit", () => {
    const fs = require("node:fs");
    fs.appendFileSync(${JSON.stringify(notes)}, JSON.stringify([cachePath, readLate]) + "\\n");
    // Each run adds to the cache that the last one wrote.
    if (${writesCaches}) fs.writeFileSync(cachePath, script.createCachedData());
  });`;

/** Both platforms are on, with programs that do nothing and sockets that lead nowhere. */
function furnish(home) {
  const nothing = join(home, "nothing");
  writeFileSync(nothing, "#!/bin/sh\nexit 1\n", { mode: 0o755 });
  const programs = { adb: nothing, emulator: nothing, xcrun: nothing, idb_companion: nothing };
  writeFileSync(join(home, "config.json"), JSON.stringify({ programs }));
  writeFileSync(join(home, "workflow.json"), JSON.stringify({ workflows: { nothing: { steps: [":"] } } }));
  return {
    HOME: home,
    HANDSET_HOME: home,
    AUTOMOBILE_DAEMON_SOCKET_PATH: join(home, "daemon.sock"),
    ADB_SERVER_SOCKET: `localfilesystem:${join(home, "no-adb")}`,
    USBMUXD_SOCKET_ADDRESS: `UNIX:${join(home, "no-usbmuxd")}`,
  };
}

/** Gives, for each kind of command, the pieces that its script lacked. */
export async function rehearse(launcher, { writesCaches }) {
  // macOS's own temporary folder leaves too little room for a socket's path.
  const home = mkdtempSync("/tmp/handset-build-");
  try {
    const env = furnish(home);
    const notes = join(home, "notes");
    writeFileSync(notes, "");
    const start = (args) => {
      const child = spawn(process.execPath, ["-e", observer(notes, writesCaches), launcher, ...args], {
        env,
        stdio: ["ignore", "ignore", "pipe"],
        timeout: REHEARSAL_MS,
        killSignal: "SIGKILL",
      });
      return { child, exited: once(child, "exit") };
    };
    const inTurn = async (commands) => {
      for (const args of commands) await start(args).exited;
    };
    const daemon = start(["daemon", "run", "--virtual", "1"]);
    await Promise.race([once(daemon.child.stderr, "data"), daemon.exited]);
    if (existsSync(env.AUTOMOBILE_DAEMON_SOCKET_PATH)) {
      await Promise.all([
        inTurn([["devices"], ["snapshot", "--device", "virtual-1"], ["tap", "5", "600", "--device", "virtual-1"]]),
        inTurn([["workflow", "run", "nothing", "--file", join(home, "workflow.json")], ["mcp"]]),
      ]);
    }
    daemon.child.kill();
    await daemon.exited;

    const used = Object.fromEntries(KINDS.map((kind) => [kind, new Set()]));
    for (const [cachePath, pieces] of readFileSync(notes, "utf8").split("\n").filter(Boolean).map(JSON.parse)) {
      for (const index of pieces) used[basename(cachePath, ".cache")].add(index);
    }
    return used;
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
