import { cpSync, mkdirSync, readdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { describe, expect, it } from "vitest";
import { ownDaemon } from "../../../rig/daemon.js";
import { addServiceManager } from "../../../rig/launchctl/index.js";
import { readUnit } from "../../../rig/launchctl/unit-file.js";
import { root } from "../../../rig/paths.js";
import { backgroundSandbox, impersonate } from "./sandbox.js";

/** A copy of handset at `path` in the sandbox, whose better-sqlite3 is as npm leaves it without its install script. */
function installUnbuilt(box, path) {
  const folder = join(realpathSync(box.folder), path);
  const modules = join(folder, "node_modules");
  mkdirSync(modules, { recursive: true });
  for (const name of ["package.json", "dist"]) cpSync(join(root, name), join(folder, name), { recursive: true });
  for (const name of readdirSync(join(root, "node_modules")).filter((each) => each !== "better-sqlite3")) {
    symlinkSync(join(root, "node_modules", name), join(modules, name));
  }
  const sqlite = (modulesFolder, name) => join(modulesFolder, "better-sqlite3", name);
  for (const name of ["package.json", "lib"]) {
    cpSync(sqlite(join(root, "node_modules"), name), sqlite(modules, name), { recursive: true });
  }
  const bin = join(folder, "dist/handset.cjs");
  const cli = (...words) => execa(process.execPath, [bin, ...words], { env: box.env, extendEnv: false, reject: false });
  return { folder, bin, cli, binary: sqlite(modules, "build/Release/better_sqlite3.node") };
}

const REBUILD = "rebuild --ignore-scripts=false better-sqlite3 node-pty";

describe("a native module that does not load", () => {
  it.each(["checkout", "prefix/lib/node_modules/handset"])("is named by the first command, in %s", async (path) => {
    const { folder, cli } = installUnbuilt(backgroundSandbox(), path);
    const { exitCode, stderr } = await cli("devices");
    expect(exitCode).toBe(7);
    expect(stderr.split("\n")).toEqual([
      expect.stringContaining("better-sqlite3 does not load: npm skipped its install script"),
      `  npm --prefix ${folder} ${REBUILD}`,
    ]);
  });

  it("is allowed and rebuilt in the project that depends on handset", async () => {
    const { folder, cli } = installUnbuilt(backgroundSandbox(), "shop/node_modules/handset");
    const project = dirname(dirname(folder));
    writeFileSync(join(project, "package.json"), '{"allowScripts":{"better-sqlite3":false,"node-pty":true}}');
    const line = `npm --prefix ${project} pkg set --json allowScripts.better-sqlite3=true && npm --prefix ${project} ${REBUILD}`;
    expect((await cli("devices")).stderr).toContain(line);
    const { findings } = JSON.parse((await cli("doctor", "--json")).stdout);
    expect(findings.find(({ check }) => check === "better-sqlite3")).toMatchObject({ status: "error", fix: line });
  });

  it("does not cost the running daemon at a restart, when it was built for another Node", async () => {
    const box = backgroundSandbox();
    const { pid } = await box.json("start");
    const { cli } = installUnbuilt(box, "checkout");
    const preload = join(box.folder, "other-node.cjs");
    const failure = `Object.assign(new Error("was compiled against a different Node.js version using NODE_MODULE_VERSION 108"), { code: "ERR_DLOPEN_FAILED" })`;
    writeFileSync(preload, `process.dlopen = () => { throw ${failure}; };`);
    const restart = await box.cli(["daemon", "restart"], { env: { NODE_OPTIONS: `--require ${preload}` } });
    expect(restart.stderr).toContain(`built for another Node than this one, ${process.version}`);
    expect((await cli("daemon", "restart")).exitCode).toBe(7);
    expect((await box.json("status")).pid).toBe(pid);
  });

  it.each(["launchctl", "systemctl"])("ends the daemon so that %s does not start it again", async (program) => {
    const box = backgroundSandbox();
    await addServiceManager(box, program);
    const { cli, bin, binary } = installUnbuilt(box, "checkout");
    cpSync(join(root, "node_modules/better-sqlite3/build/Release/better_sqlite3.node"), binary);
    expect((await cli("daemon", "install")).exitCode).toBe(0);
    await cli("daemon", "stop");
    writeFileSync(binary, "not a library");
    expect((await cli("devices")).stderr).toContain(`${REBUILD} && handset daemon install`);

    // Both restart a job only when it exits with a failure, and both give it this file for its output.
    const run = (redirect) =>
      execa(
        "sh",
        ["-c", `"$0" "$1" daemon run ${redirect}`, process.execPath, bin, join(box.home, "logs/stderr.log")],
        {
          env: box.env,
          extendEnv: false,
          reject: false,
        },
      );
    expect([(await run('2>>"$2"')).exitCode, (await run("")).exitCode]).toEqual([0, 1]);
  });
});

describe("a LaunchAgent and the protected folders", () => {
  it("warns at install and in doctor, and explains EPERM there", async () => {
    const box = backgroundSandbox();
    const HOME = realpathSync(box.folder);
    const project = join(HOME, "Documents/shop");
    mkdirSync(project, { recursive: true });
    await addServiceManager(box, "launchctl");
    const inProject = (...words) => box.cli(words, { cwd: project, env: { HOME } });
    expect((await inProject("daemon", "install")).stderr).toContain(`${project} is in a protected folder`);
    expect((await inProject("doctor")).stdout).toMatch(/^warning +folders .*Full Disk Access/m);
    expect((await box.cli(["doctor"], { env: { HOME } })).stdout).not.toContain("folders");

    await inProject("daemon", "stop");
    const error = `${project}/Shop.app cannot be read (EPERM).`;
    await impersonate(box, () => ({ success: false, code: "invalid_file", error }));
    const { stderr } = await inProject("install", "Shop.app");
    expect(stderr).toContain(`${error}\nmacOS may keep a LaunchAgent out of ${HOME}/Documents`);
  });
});

it("records the display for systemd, and not for launchd", async () => {
  const box = backgroundSandbox();
  const env = { DISPLAY: ":1", WAYLAND_DISPLAY: "wayland-0", XAUTHORITY: "/home/a/.Xauthority" };
  const printed = async (manager) => (await box.cli(["daemon", "install", "--print", manager], { env })).stdout;
  expect(readUnit(await printed("systemd")).env).toMatchObject(env);
  expect(await printed("launchd")).not.toContain("DISPLAY");
});

describe("a socket that refuses connections, as on a Mac whose backlog is full", () => {
  /** Makes a process's first connections fail so. */
  function refusing(folder, times) {
    const preload = join(folder, "refusing.cjs");
    writeFileSync(
      preload,
      `const { Socket } = require("node:net");
      const { connect } = Socket.prototype;
      let left = ${times};
      Socket.prototype.connect = function (...args) {
        if (left-- <= 0) return connect.apply(this, args);
        process.nextTick(() => this.destroy(Object.assign(new Error("refused"), { code: "ECONNREFUSED" })));
        return this;
      };`,
    );
    return { NODE_OPTIONS: `--require ${preload}` };
  }

  it("is tried again by a client, and left alone by a second daemon", async () => {
    const daemon = await ownDaemon();
    const status = await daemon.cli(["daemon", "status", "--json"], { env: refusing(daemon.folder, 3) });
    expect(JSON.parse(status.stdout)).toMatchObject({ running: true, pid: daemon.pid });

    const env = { ...refusing(daemon.folder, 1000), HANDSET_HOME: join(daemon.folder, "other") };
    mkdirSync(env.HANDSET_HOME);
    cpSync(join(daemon.home, "config.json"), join(env.HANDSET_HOME, "config.json"));
    expect((await daemon.cli(["daemon", "run"], { env, timeout: 60_000 })).stderr).toContain("already_running");
  });
});

it("starts virtual devices with --motion, which a restart keeps", async () => {
  const box = backgroundSandbox();
  await box.json("start", "--motion");
  expect((await box.json("restart")).options).toEqual({ virtual: 1, motion: true });
});
