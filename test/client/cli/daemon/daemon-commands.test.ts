import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { packageVersion } from "../../../../host/installation/package.js";
import { backgroundSandbox, impersonate } from "./sandbox.js";

describe("start, status, restart and stop", () => {
  it("go through a daemon's whole life, and may each be repeated", async () => {
    const box = backgroundSandbox();
    expect(await box.daemon("status")).toMatchObject({ exitCode: 8, stdout: expect.stringContaining("not running") });
    expect(existsSync(box.socketPath)).toBe(false);

    const { pid } = await box.json("start", "--virtual", "2");
    expect(await box.json("start")).toMatchObject({ pid, alreadyRunning: true });
    expect(await box.json("status")).toMatchObject({ running: true, pid, version: packageVersion(), service: null });
    expect((await box.daemon("start", "--virtual", "3")).stderr).toContain("other options");

    const session = (await box.cli(["acquire"])).stdout;
    const restarted = await box.json("restart");
    expect(restarted.pid).not.toBe(pid);
    expect(restarted.options).toEqual({ virtual: 2 });
    expect((await box.cli(["sessions"])).stdout).toContain(session);

    expect(await box.json("stop")).toEqual({ stopped: true, pid: restarted.pid });
    expect(existsSync(box.socketPath)).toBe(false);
    expect(await box.daemon("stop")).toMatchObject({ exitCode: 0, stdout: "The daemon was not running." });
  });

  it("give every one of several racing starts the same daemon", async () => {
    const box = backgroundSandbox();
    const started = await Promise.all(Array.from({ length: 5 }, () => box.json("start")));
    expect(new Set(started.map(({ pid }) => pid)).size).toBe(1);
  });

  it("start over the socket that a killed daemon left, with relative places", async () => {
    const box = backgroundSandbox({ env: { HANDSET_HOME: "home", AUTOMOBILE_DAEMON_SOCKET_PATH: "d.sock" } });
    const first = await box.json("start");
    expect(first).toMatchObject({ home: box.home, socketPath: box.socketPath });
    process.kill(first.pid, "SIGKILL");
    expect((await box.json("start")).pid).not.toBe(first.pid);
  });

  it("report the daemon's own reason for not starting, and only this attempt's", async () => {
    const box = backgroundSandbox();
    expect((await box.daemon("start", "--app", "none.yaml")).stderr).toContain(join(box.folder, "none.yaml"));
    writeFileSync(join(box.home, "config.json"), '{"loglevel": "debug"}');
    const { exitCode, stderr } = await box.daemon("start");
    expect(exitCode).toBe(2);
    expect(stderr).toMatch(
      /^error: The daemon did not start: .*config\.json:1:2: loglevel: unknown key\..*"logLevel"\?$/,
    );
    expect((await box.daemon("logs")).stderr).toContain("handset daemon logs --stderr");
    expect((await box.daemon("logs", "--stderr")).stdout).toContain("loglevel: unknown key");
  });

  it("keep the running daemon when a restart could not succeed", async () => {
    const box = backgroundSandbox();
    const { pid } = await box.json("start");
    writeFileSync(join(box.home, "config.json"), "{");
    expect((await box.daemon("restart")).stderr).toContain("closing } is missing");
    expect(await box.json("status")).toMatchObject({ running: true, pid });
  });

  it("say so when another daemon holds the home", async () => {
    const box = backgroundSandbox();
    await box.json("start");
    const env = { AUTOMOBILE_DAEMON_SOCKET_PATH: join(box.folder, "other.sock") };
    expect((await box.cli(["daemon", "start"], { env })).stderr).toContain("already running with the home folder");
  });

  it("leave a file at the socket's path alone", async () => {
    const box = backgroundSandbox();
    writeFileSync(box.socketPath, "mine");
    expect((await box.daemon("start")).stderr).toContain("is not a socket");
    expect(readFileSync(box.socketPath, "utf8")).toBe("mine");
  });

  it("do not take another program on the socket for handset", async () => {
    const box = backgroundSandbox();
    await impersonate(box, () => ({ success: false, error: "Unsupported daemon method: daemon/info" }));
    expect((await box.daemon("start")).stderr).toContain("Another program");
  });

  it("signal no process here for a daemon behind a forwarded socket", async () => {
    const box = backgroundSandbox();
    const bystander = box.cli(["daemon", "logs", "--follow"]);
    await impersonate(box, () => ({
      success: true,
      result: { pid: bystander.pid, socketPath: join(box.folder, "far.sock") },
    }));
    expect((await box.daemon("stop")).stderr).toContain("on another machine");
    expect(bystander.kill()).toBe(true);
    await bystander;
  });

  it("refuse a count that is not one", async () => {
    const { exitCode, stderr } = await backgroundSandbox().daemon("run", "--virtual", "two");
    expect([exitCode, stderr]).toEqual([2, expect.stringContaining("Expected a whole number")]);
  });
});

describe("logs", () => {
  const entry = (msg, more = {}) => `${JSON.stringify({ level: 30, time: 0, pid: 1, msg, ...more })}\n`;
  function withLog() {
    const box = backgroundSandbox();
    mkdirSync(join(box.home, "logs"));
    return { box, log: join(box.home, "logs/daemon.log") };
  }

  it("shows what a real daemon logged, from a private folder", async () => {
    const box = backgroundSandbox();
    await box.json("start");
    await expect.poll(async () => (await box.daemon("logs")).stdout).toMatch(/Z INFO {2}started version=/);
    expect(statSync(join(box.home, "logs/stderr.log")).mode & 0o077).toBe(0);
    await box.json("stop");
    expect((await box.daemon("logs")).stderr).toBe("");
  });

  it("reaches into rotated files, shows stacks, and keeps escape codes from the terminal", async () => {
    const { box, log } = withLog();
    writeFileSync(`${log}.2`, entry("a") + entry("b"));
    writeFileSync(`${log}.1`, entry("c\x1b[2J", { device: "x y" }));
    writeFileSync(log, entry("d", { level: 50, err: { stack: "Error: no\nat f" } }));
    expect((await box.daemon("logs", "-n", "3")).stdout.split("\n")).toEqual([
      "1970-01-01T00:00:00.000Z INFO  b",
      '1970-01-01T00:00:00.000Z INFO  c\\u001b[2J device="x y"',
      "1970-01-01T00:00:00.000Z ERROR d",
      "    Error: no",
      "    at f",
    ]);
    expect(await box.json("logs", "-n", "1")).toMatchObject({ msg: "d" });
  });

  it("follows across a rotation without losing a line", async () => {
    const { box, log } = withLog();
    writeFileSync(log, entry("one"));
    const following = box.daemon("logs", "--follow");
    let seen = "";
    following.stdout.on("data", (chunk) => {
      seen += chunk;
    });
    await expect.poll(() => seen).toContain("one");
    appendFileSync(log, entry("two"));
    renameSync(log, `${log}.1`);
    writeFileSync(log, entry("three"));
    await expect.poll(() => seen.match(/\w+$/gm)).toEqual(["one", "two", "three"]);
    following.kill("SIGINT");
    expect((await following).stderr).toBe("");
  });
});
