import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { binPath } from "../../../../host/installation/package.js";
import { addServiceManager } from "../../../rig/launchctl/index.js";
import { readUnit } from "../../../rig/launchctl/unit-file.js";
import { describeWith } from "../../../rig/needs.js";
import { backgroundSandbox } from "./sandbox.js";

const AWKWARD = `R&D <"it's"> &amp; 100%h $HOME \${X} \\n é`;

async function withManager(program) {
  const box = backgroundSandbox();
  return { box, manager: await addServiceManager(box, program) };
}

describeWith(["python3"], "the LaunchAgent's plist, as Python's plistlib reads it", () => {
  const script = "import json, plistlib, sys; print(json.dumps(plistlib.loads(sys.stdin.buffer.read())))";
  async function printed(box, env, ...args) {
    const { stdout } = await box.cli(["daemon", "install", "--print", ...args], { env });
    return JSON.parse(execFileSync("python3", ["-c", script], { input: stdout, encoding: "utf8" }));
  }

  it("has absolute paths, this shell's PATH and nothing secret, whatever the paths hold", async () => {
    const box = backgroundSandbox();
    const home = join(box.folder, `${AWKWARD}\r\n]]>`);
    const env = {
      HANDSET_HOME: home,
      PATH: ".:/opt/a b:/p/node_modules/.bin:/usr/bin",
      DEVELOPER_DIR: "/X",
      TOKEN: "s",
    };
    const plist = await printed(box, env, "--virtual", "2", "--app", AWKWARD);
    expect(plist).toMatchObject({
      ProgramArguments: [expect.stringMatching(/^\/.*node$/), binPath(), "daemon", "run"].concat(
        ["--virtual", "2"],
        ["--app", join(box.folder, AWKWARD)],
      ),
      EnvironmentVariables: {
        PATH: "/opt/a b:/usr/bin:/bin:/usr/sbin:/sbin",
        DEVELOPER_DIR: "/X",
        HANDSET_HOME: home,
        AUTOMOBILE_DAEMON_SOCKET_PATH: box.socketPath,
      },
      RunAtLoad: true,
      KeepAlive: { SuccessfulExit: false },
      ProcessType: "Interactive",
      ExitTimeOut: 30,
      StandardErrorPath: join(home, "logs/stderr.log"),
    });
    expect(plist.EnvironmentVariables.TOKEN).toBeUndefined();
    expect([existsSync(home), existsSync(join(box.folder, "Library"))]).toEqual([false, false]);
  });

  it.each([
    ["/Applications/Xcode 27.app/Contents/Developer", true],
    ["/Library/Developer/CommandLineTools", false],
  ])("pins xcode-select's %s: %s", async (folder, pinned) => {
    const box = backgroundSandbox();
    writeFileSync(join(box.folder, "xcode-select"), `#!/bin/sh\necho '${folder}'`, { mode: 0o755 });
    const plist = await printed(box, { PATH: box.folder });
    expect(plist.EnvironmentVariables.DEVELOPER_DIR).toBe(pinned ? folder : undefined);
  });
});

describe("the systemd unit", () => {
  async function printed() {
    const box = backgroundSandbox();
    const home = join(box.folder, AWKWARD);
    const args = ["daemon", "install", "--print", "systemd", "--app", AWKWARD];
    return { box, home, unit: `${(await box.cli(args, { env: { HANDSET_HOME: home } })).stdout}\n` };
  }

  it("keeps quotes, percent signs and dollar signs in paths", async () => {
    const { box, home, unit } = await printed();
    expect(readUnit(unit)).toMatchObject({
      command: [expect.any(String), binPath(), "daemon", "run", "--app", join(box.folder, AWKWARD)],
      env: { HANDSET_HOME: home },
      output: join(home, "logs/stderr.log"),
      restartsAfterFailure: true,
    });
  });

  it.skipIf(!existsSync("/usr/bin/systemd-analyze"))("passes systemd's own check", async () => {
    const { box, unit } = await printed();
    const file = join(box.folder, "handset.service");
    writeFileSync(file, unit);
    const { status, stderr } = spawnSync("/usr/bin/systemd-analyze", ["verify", file], { encoding: "utf8" });
    expect([status, stderr.split("\n").filter((line) => line.includes("handset.service"))]).toEqual([0, []]);
  });
});

// Where there is a real launchctl it is preferred, so the systemctl double would never be reached.
const programs = existsSync("/bin/launchctl") ? ["launchctl"] : ["launchctl", "systemctl"];

describe.each(programs)("installed with %s", (program) => {
  it("takes over from a daemon started by hand, survives a crash, stops, starts and uninstalls", async () => {
    const { box, manager } = await withManager(program);
    const byHand = await box.json("start");
    expect(manager.calls()).toEqual([]);

    const { file, pid } = await box.json("install", "--virtual", "1");
    expect(pid).not.toBe(byHand.pid);
    expect(statSync(file).mode & 0o777).toBe(0o644);
    expect(await box.json("install", "--virtual", "1")).toMatchObject({ changed: false, pid });

    process.kill(pid, "SIGKILL");
    await expect.poll(async () => (await box.pid()) ?? pid).not.toBe(pid);

    await box.json("stop");
    expect(await box.json("status")).toMatchObject({ running: false, service: { file, loaded: false } });
    // Any command starts it, and through the manager.
    expect((await box.cli(["call", "ide/ping"])).exitCode).toBe(0);
    const status = await box.json("status");
    expect(status).toMatchObject({ options: { virtual: 1 }, service: { loaded: true } });
    expect((await box.json("restart")).pid).not.toBe(status.pid);

    expect(await box.json("uninstall")).toMatchObject({ removed: true });
    expect([existsSync(file), existsSync(box.socketPath)]).toEqual([false, false]);
    expect(existsSync(join(box.home, "state.db"))).toBe(true);
    expect(await box.json("uninstall")).toEqual({ removed: false });
  }, 180_000);

  it("puts everything back when there is no login session", async () => {
    const { box, manager } = await withManager(program);
    await box.json("start", "--virtual", "1");
    manager.noSession = true;
    const { exitCode, stderr } = await box.daemon("install");
    expect([exitCode, stderr]).toEqual([1, expect.stringMatching(/logged in to the Mac's desktop|enable-linger/)]);
    expect(await box.json("status")).toMatchObject({ running: true, options: { virtual: 1 }, service: null });
  });
});

describe("under launchd", () => {
  it("installs an agent that was disabled, while the last one is still unloading", async () => {
    const { box, manager } = await withManager("launchctl");
    manager.disabled = true;
    manager.earlyLoads = 2;
    expect(await box.json("install")).toMatchObject({ changed: true, manager: "launchd" });
    expect(manager.calls().filter((call) => call.startsWith("bootstrap"))).toHaveLength(3);
  });

  it("replaces the agent for new options, and keeps the old one when the new one fails", async () => {
    const { box } = await withManager("launchctl");
    await box.json("install");
    const { file } = await box.json("install", "--virtual", "1");
    const working = readFileSync(file, "utf8");
    expect((await box.daemon("restart", "--virtual", "2")).stderr).toContain("handset daemon install");
    expect((await box.daemon("install", "--app", "none.yaml")).stderr).toContain("none.yaml does not exist");
    expect(readFileSync(file, "utf8")).toBe(working);
    expect(await box.json("status")).toMatchObject({ running: true, options: { virtual: 1 } });
  }, 180_000);

  it("starts a loaded job that ended cleanly, and leaves the agent of another socket alone", async () => {
    const { box, manager } = await withManager("launchctl");
    const { pid } = await box.json("install");
    process.kill(pid, "SIGTERM");
    await expect.poll(() => existsSync(box.socketPath)).toBe(false);
    expect((await box.json("start")).pid).not.toBe(pid);

    const before = manager.calls();
    mkdirSync(join(box.folder, "other"));
    const env = { AUTOMOBILE_DAEMON_SOCKET_PATH: join(box.folder, "other/d.sock") };
    expect((await box.cli(["daemon", "stop"], { env })).stdout).toBe("The daemon was not running.");
    expect(manager.calls()).toEqual(before);
  });
});
