import { execFileSync } from "node:child_process";
import {
  chmodSync,
  chownSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { listening, ownDaemon, startDaemon } from "../../rig/daemon.js";
import { makeSandbox } from "../../rig/sandbox.js";
import { Wire } from "../../rig/wire.js";

function ownSandbox(options?) {
  const sandbox = makeSandbox(options);
  onTestFinished(() => sandbox.remove());
  return sandbox;
}

function run(sandbox, more?) {
  const child = sandbox.cli(["daemon", "run"], more);
  onTestFinished(async () => {
    child.kill();
    await child;
  });
  return child;
}

async function pidOn(socketPath) {
  const wire = await Wire.open(socketPath);
  return (await wire.call("daemon/info").finally(() => wire.close())).pid;
}

const modeOf = (path) => lstatSync(path).mode & 0o777;
const pidFileOf = (daemon) => daemon.socketPath.replace(/\.sock$/, ".pid");

describe("the socket and the home", () => {
  it("are private even under a umask of 0", async () => {
    const sandbox = ownSandbox();
    chmodSync(sandbox.home, 0o755);
    const umask = process.umask(0);
    const child = run(sandbox);
    process.umask(umask);
    await listening(child);
    expect([sandbox.socketPath, pidFileOf(sandbox), sandbox.home].map(modeOf)).toEqual([0o600, 0o600, 0o700]);
    // A chmod after the bind would have changed the file's status since it was made.
    const { ctimeNs, mtimeNs } = statSync(sandbox.socketPath, { bigint: true });
    expect(ctimeNs).toBe(mtimeNs);
  });

  describe("of a running daemon", () => {
    let daemon;
    beforeAll(async () => {
      daemon = await startDaemon();
    });
    afterAll(() => daemon.stop());

    it.each([
      ["socket and home", []],
      ["socket", ["HANDSET_HOME"]],
      ["home", ["AUTOMOBILE_DAEMON_SOCKET_PATH"]],
    ])("are kept from a second daemon with the same %s", async (_shared, own) => {
      const other = ownSandbox();
      const env = Object.fromEntries(own.map((name) => [name, other.env[name]]));
      const second = await run(daemon, { env });
      expect(second.exitCode).toBeGreaterThan(0);
      expect(second.stderr).toMatch(/Another daemon is already running/);
      expect(await pidOn(daemon.socketPath)).toBe(daemon.pid);
      expect(JSON.parse(readFileSync(pidFileOf(daemon), "utf8")).pid).toBe(daemon.pid);
      expect(existsSync(other.socketPath)).toBe(false);
    });
  });

  it("go to exactly one of several daemons that start together on a stale socket", async () => {
    const daemon = await ownDaemon();
    await daemon.kill();
    const rivals = [1, 2, 3, 4].map(() => run(daemon));
    const started = await Promise.allSettled(rivals.map(listening));
    const winners = rivals.filter((_, index) => started[index].status === "fulfilled");
    expect(winners.map(({ pid }) => pid)).toEqual([await pidOn(daemon.socketPath)]);
  });

  it("are recovered after kill -9, and left clean after SIGTERM", async () => {
    const daemon = await ownDaemon();
    await daemon.kill();
    expect(lstatSync(daemon.socketPath).isSocket()).toBe(true);
    await daemon.start();
    expect(await pidOn(daemon.socketPath)).toBe(daemon.pid);
    expect((await daemon.kill("SIGTERM")).exitCode).toBe(0);
    expect([daemon.socketPath, pidFileOf(daemon)].filter(existsSync)).toEqual([]);
  });

  it("come back when their files are deleted, and open connections go on", async () => {
    const daemon = await ownDaemon();
    rmSync(daemon.socketPath);
    rmSync(pidFileOf(daemon));
    await expect.poll(() => pidOn(daemon.socketPath)).toBe(daemon.pid);
    await expect.poll(() => JSON.parse(readFileSync(pidFileOf(daemon), "utf8")).pid).toBe(daemon.pid);
    expect(await daemon.call("ide/ping")).toMatchObject({ ok: true });
  });
});

describe("what else is at the socket's path", () => {
  it("is left alone when it is a file", async () => {
    const sandbox = ownSandbox();
    writeFileSync(sandbox.socketPath, "notes");
    expect((await run(sandbox)).stderr).toMatch(/is a file, not a socket/);
    expect(readFileSync(sandbox.socketPath, "utf8")).toBe("notes");
  });

  it("is left alone when it is a folder", async () => {
    const sandbox = ownSandbox();
    mkdirSync(sandbox.socketPath);
    expect((await run(sandbox)).stderr).toMatch(/is a folder, not a socket/);
  });

  it("is neither followed nor removed when it is a link", async () => {
    const sandbox = ownSandbox();
    const target = join(sandbox.folder, "target");
    symlinkSync(target, sandbox.socketPath);
    expect((await run(sandbox)).stderr).toMatch(/is a link, not a socket/);
    expect(readlinkSync(sandbox.socketPath)).toBe(target);
    expect(existsSync(target)).toBe(false);
  });

  it("is left alone at shutdown when it has replaced the socket", async () => {
    const daemon = await ownDaemon();
    const file = join(daemon.folder, "file");
    writeFileSync(file, "notes");
    renameSync(file, daemon.socketPath);
    expect((await daemon.kill("SIGTERM")).exitCode).toBe(0);
    expect(readFileSync(daemon.socketPath, "utf8")).toBe("notes");
  });

  it.runIf(process.getuid() === 0)("is left alone when it is another user's socket", async () => {
    const daemon = await ownDaemon();
    await daemon.kill();
    chownSync(daemon.socketPath, 4242, 4242);
    expect((await run(daemon)).stderr).toMatch(/belongs to user 4242/);
    expect(lstatSync(daemon.socketPath).uid).toBe(4242);
  });

  it("refuses a path that macOS could not hold", async () => {
    const sandbox = ownSandbox();
    const env = { AUTOMOBILE_DAEMON_SOCKET_PATH: join(sandbox.folder, "s".repeat(100)) };
    expect((await run(sandbox, { env })).stderr).toMatch(/longer than 103 bytes/);
  });
});

describe("the process", () => {
  it("can be found by AutoMobile's plugin, which looks for its name in ps", async () => {
    const sandbox = ownSandbox();
    const child = run(sandbox, {
      env: { AUTOMOBILE_DAEMON_SOCKET_PATH: join(sandbox.folder, "auto-mobile-daemon-1.sock") },
    });
    await listening(child);
    expect(execFileSync("ps", ["-o", "command=", "-p", String(child.pid)], { encoding: "utf8" })).toContain(
      "auto-mobile",
    );
  });
});

describe("the PID file", () => {
  it("goes where it is told, and replaces a link there without following it", async () => {
    const { folder } = ownSandbox();
    const [path, target] = [join(folder, "elsewhere.pid"), join(folder, "target")];
    writeFileSync(target, "notes");
    symlinkSync(target, path);
    const daemon = await ownDaemon({ env: { AUTO_MOBILE_DAEMON_PID_FILE_PATH: path } });
    expect(JSON.parse(readFileSync(path, "utf8"))).toEqual({
      pid: daemon.pid,
      socketPath: daemon.socketPath,
      startedAt: expect.any(Number),
      version: expect.any(String),
    });
    expect(readFileSync(target, "utf8")).toBe("notes");
  });
});
