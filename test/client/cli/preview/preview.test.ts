import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { quoteWord } from "../../../../host/processes/quote.js";
import { heard } from "../../../daemon/tools/rig.js";
import { makeBuildRig } from "../../../rig/build/index.js";
import { startDaemon } from "../../../rig/daemon.js";
import { startIosRig } from "../../../rig/ios/index.js";
import { binOf } from "../../../rig/paths.js";
import { startNamedRunner } from "../../../rig/wda/index.js";

const VIEW = 'struct Cart: View {}\n#Preview {\n  Cart()\n}\n#Preview("Dark") {\n  Cart()\n}\n';
const builds = makeBuildRig();
let mac;
let remote;
let daemon;

function install(folder: string, script: string) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "axe"), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
}

beforeAll(async () => {
  mac = await startIosRig({ devices: 2 });
  remote = await startNamedRunner({ simulator: true });
  const ios = { ...mac.config.ios, ...remote.config.ios };
  daemon = await startDaemon({
    config: { ...mac.config, ios, pool: { create: true } },
    env: { PATH: builds.pathWith(mac.env.PATH) },
    virtual: 1,
  });
  // The other program of that name comes first, as it does when Homebrew has installed it.
  install(mac.bin, "echo 'OVERVIEW: A utility to interact with iOS Simulators'");
  install(join(daemon.folder, ".local/bin"), `exec ${quoteWord(process.execPath)} ${quoteWord(binOf("axe"))} "$@"`);
});
afterAll(async () => {
  await daemon?.stop();
  await remote?.stop();
  await mac?.stop();
  builds.remove();
});

function makeProject(script = {}) {
  const project = builds.xcode();
  const play = (next) => project.write("axe.json", JSON.stringify(next));
  play(script);
  const calls = project.write("axe.calls");
  return {
    ...project,
    play,
    view: project.write("Shop/Cart View.swift", VIEW),
    calls: () =>
      readFileSync(calls, "utf8")
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    preview(args: string[], env = {}) {
      const child = daemon.cli(["preview", ...args], { cwd: project.folder, env });
      onTestFinished(() => void child.kill());
      return child;
    },
  };
}

const holders = async () => (await daemon.tool("listDevices")).devices.flatMap(({ holder }) => holder ?? []);
const isRunning = (pid: number) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};
async function hold(sessionId: string, request: object) {
  const session = await daemon.call("daemon/acquireSession", { sessionId, ...request });
  onTestFinished(async () => void (await daemon.call("daemon/releaseSession", { sessionId })));
  return session.assignedDevice;
}

it("renders a preview on a simulator that nobody holds, and gives that back", async () => {
  const project = makeProject();
  await hold("other", { deviceId: mac.deviceIds[0] });
  const { stdout, stderr } = await project.preview(["Shop/Cart View.swift", "--preview", "Dark"]);
  expect([stderr, stdout]).toEqual(["", join(project.folder, "Cart View.png")]);
  expect(readFileSync(stdout).toString("latin1", 1, 4)).toBe("PNG");
  const flags = { project: join(project.folder, "Shop.xcodeproj"), scheme: "Shop", preview: "Dark" };
  expect(project.calls()).toMatchObject([{ files: [project.view], flags, simulator: mac.deviceIds[1] }]);
  expect(await holders()).toMatchObject([{ sessionId: "other" }]);
});

it("keeps the last picture when axe fails or gives none, and tells the compiler's errors", async () => {
  const noise = "CompileSwift normal arm64\n".repeat(400);
  const project = makeProject({ buildLog: `${noise}Cart.swift:3:5: error: cannot find 'Crat' in scope\n${noise}` });
  project.write(".axerc", "SCHEME=Shop\n");
  const picture = project.write("last.png", "the last one");
  const failed = await project.preview([project.view, "-o", picture]);
  expect(failed).toMatchObject({
    exitCode: 1,
    stderr: expect.stringMatching(/status 65\nCart.swift:3:5: error: .*scope$/),
  });
  project.play({ silent: true });
  expect((await project.preview([project.view, "-o", picture])).stderr).toMatch(/gave no PNG/);
  expect([readFileSync(picture, "utf8"), await holders()]).toEqual(["the last one", []]);
  expect(project.calls()[0].flags).not.toHaveProperty("project");
});

it("makes a gallery of a folder's previews on the one simulator, and never passes an old one for new", async () => {
  const project = makeProject();
  project.write("Shop/Rows/Row.swift", "#Preview { Row() }\n");
  project.write("Shop/Model.swift", "// #Preview { Old() }\n/*\n#Preview { Older() }\n*/\n");
  project.write("Shop/DerivedData/Copy.swift", VIEW);
  const deviceId = await hold("mine", { deviceId: mac.deviceIds[1] });
  const args = ["Shop", "--gallery", "--wait", "2s", "--session", "mine"];
  const { gallery, pictures } = JSON.parse((await project.preview([...args, "--json"])).stdout);
  expect([existsSync(gallery), pictures.length]).toEqual([true, 3]);
  expect(project.calls()).toMatchObject([{ simulator: deviceId, flags: { wait: "2000ms" } }]);
  project.play({ silent: true });
  expect((await project.preview(args)).stderr).toMatch(/wrote no gallery/);
  project.play({ broken: { title: "Dark" } });
  expect(await project.preview(args)).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(gallery) });
  expect(await holders()).toMatchObject([{ sessionId: "mine" }]);
});

it("holds the simulator while it watches, until Ctrl-C", async () => {
  const project = makeProject();
  const watching = project.preview([project.view, "--watch"]);
  await expect.poll(heard(watching.stderr)).toContain("hot-reload");
  expect(await holders()).toMatchObject([{ owner: "handset preview" }]);
  watching.kill("SIGINT");
  expect((await watching).exitCode).toBe(130);
  expect([await holders(), isRunning(project.calls()[0].pid)]).toEqual([[], false]);
});

it("stops axe when the lease ends", async () => {
  const project = makeProject();
  await hold("taken", { deviceId: mac.deviceIds[0], ttlMs: 10_000 });
  const watching = project.preview([project.view, "--watch", "--session", "taken"]);
  await expect.poll(heard(watching.stderr)).toContain("hot-reload");
  await daemon.call("daemon/releaseSession", { sessionId: "taken" });
  expect([(await watching).exitCode, isRunning(project.calls()[0].pid)]).toEqual([5, false]);
});

it("refuses by name a device that axe cannot reach, the other axe, and a file with no preview", async () => {
  const project = makeProject();
  project.write(".axerc", "SCHEME=Shop\n");
  await hold("own", { name: "17max" });
  const refusals = [
    [[project.view, "--session", "own"], {}, 7, /handset's own device set/],
    [[project.view, "--device", "desk"], {}, 7, /desk.* is on another machine, 127/],
    [[project.view, "--device", "virtual-1"], {}, 7, /not an iOS simulator/],
    [[project.view], { HOME: project.folder }, 7, /another program of that name/],
    [[project.write("Model.swift", "struct Model {}")], {}, 2, /has no #Preview/],
    [["Shop"], {}, 2, /add --gallery/],
  ] as const;
  for (const [args, env, exitCode, error] of refusals) {
    expect(await project.preview([...args], env)).toMatchObject({ exitCode, stderr: expect.stringMatching(error) });
  }
  expect(project.calls()).toEqual([]);
});
