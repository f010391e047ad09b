import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { makeBuildRig } from "../../rig/build/index.js";
import { isRunning } from "../../rig/build/processes.js";
import { startDaemon } from "../../rig/daemon.js";

const rig = makeBuildRig();
let daemon;

beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1 });
});
afterAll(async () => {
  await daemon?.stop();
  rig.remove();
});

/** The build and its compiler, once both run. */
async function processesOf(project) {
  await expect.poll(project.child).toBeGreaterThan(0);
  return [project.builds()[0].pid, project.child()];
}

describe("a running build", () => {
  it("ends with all that it started on Ctrl-C", async () => {
    const project = rig.gradle({ hold: true });
    const running = daemon.cli(["build"], { cwd: project.folder });
    const pids = await processesOf(project);
    running.kill("SIGINT");
    expect((await running).exitCode).toBe(130);
    await expect.poll(() => pids.filter(isRunning)).toEqual([]);
  });

  it("ends when its lease is released", async () => {
    const project = rig.gradle({ hold: true });
    const answer = daemon.request("tools/call", {
      name: "buildApp",
      arguments: { path: project.folder, sessionUuid: "gone" },
    });
    const pids = await processesOf(project);
    await daemon.call("daemon/releaseSession", { sessionId: "gone" });
    expect((await answer).success).toBe(false);
    await expect.poll(() => pids.filter(isRunning)).toEqual([]);
  });

  it("ends at its deadline", async () => {
    const project = rig.gradle({ hold: true });
    await expect(daemon.tool("buildApp", { path: project.folder }, { timeoutMs: 2000 })).rejects.toMatchObject({
      code: "timeout",
    });
    await expect.poll(() => project.builds().filter(({ pid }) => isRunning(pid))).toEqual([]);
  });

  it("has ended by the time the daemon has shut down", async () => {
    const own = await startDaemon();
    onTestFinished(() => own.stop());
    const project = rig.gradle({ hold: true });
    const answer = own.request("tools/call", { name: "buildApp", arguments: { path: project.folder } });
    const pids = await processesOf(project);
    await own.kill("SIGTERM");
    expect((await answer).code).toBe("shutting_down");
    expect(pids.filter(isRunning)).toEqual([]);
  });

  it("leaves the device's queue free, and keeps its lease alive", async () => {
    const project = rig.gradle({ hold: true });
    const sessionUuid = "builder";
    await daemon.call("daemon/acquireSession", { sessionId: sessionUuid });
    const answer = daemon.tool("buildApp", { path: project.folder, sessionUuid });
    await processesOf(project);
    expect(await daemon.tool("setAppearance", { sessionUuid, appearance: "dark" })).toMatchObject({ success: true });
    await daemon.call("daemon/acquireSession", { sessionId: sessionUuid, ttlMs: 300 });
    await expect(daemon.call("daemon/acquireSession", { sessionId: "next" }, { timeoutMs: 1500 })).rejects.toThrow();
    project.release();
    expect(await answer).toMatchObject({ success: true, deviceId: "virtual-1" });
    await daemon.call("daemon/releaseSession", { sessionId: sessionUuid });
  });

  it("makes another build of the same project wait, but not one of another project", async () => {
    const project = rig.gradle({ hold: true });
    const first = daemon.tool("buildApp", { path: project.folder });
    await processesOf(project);
    const wire = await daemon.connect();
    await wire.call("daemon/subscribe", { topics: ["progress"] });
    const second = wire.tool("buildApp", { path: project.folder });
    await wire.until(({ params }) => params?.message?.includes("Waiting for another build"));
    expect((await daemon.tool("buildApp", { path: rig.gradle().folder })).success).toBe(true);
    expect(project.builds()).toHaveLength(1);
    project.release();
    expect([(await first).success, (await second).success]).toEqual([true, true]);
  });

  it("is over when Gradle exits, and leaves Gradle's daemon to serve the next", async () => {
    const project = rig.gradle({ leaveDaemon: true });
    onTestFinished(() => process.kill(project.child(), "SIGKILL"));
    expect((await daemon.tool("buildApp", { path: project.folder })).product).toBeDefined();
    expect(isRunning(project.child())).toBe(true);
  });
});

describe("--watch", () => {
  function watch(project) {
    const running = daemon.cli(["build", "--watch"], { cwd: project.folder });
    let said = "";
    running.stderr.on("data", (chunk) => {
      said += chunk;
    });
    onTestFinished(async () => {
      running.kill("SIGINT");
      expect((await running).exitCode).toBe(130);
    });
    return {
      changes: () => said.match(/(?<=^Changed: ).*/gm),
      rounds: (count) => expect.poll(() => said.match(/^Watching/gm)?.length).toBe(count),
    };
  }

  it("goes on after a failure, and is stirred by sources but not by what builds and editors write", async () => {
    const project = rig.gradle({ stderr: "e: file:///a.kt:1:1 Expecting ')'\n", exit: 1 });
    project.configure({ watch: { ignore: ["notes"] } });
    project.write("app/src/main/java/shop/build/Cart.kt", "1");
    const { rounds, changes } = watch(project);
    await rounds(1);
    project.script({});
    for (const path of ["app/build/a.class", ".gradle/lock", "notes/a.txt", "app/Cart.kt~", "app/.Cart.kt.swp"])
      project.write(path);
    project.write("app/src/main/java/shop/build/Cart.kt", "2");
    await rounds(2);
    expect(changes()).toEqual(["app/src/main/java/shop/build/Cart.kt"]);
  });

  it("builds again for an edit made during a build, and not for a source that the build rewrites unchanged", async () => {
    const project = rig.gradle({ hold: true });
    project.write("Cart.kt", "1");
    project.write("Generated.kt", "same");
    project.output("Generated.kt", "same");
    const { rounds, changes } = watch(project);
    await processesOf(project);
    project.write("Cart.kt", "2");
    project.release();
    await rounds(2);
    project.write("Till.kt", "1");
    await expect.poll(() => changes().at(-1)).toBe("Till.kt");
    expect(changes()[0]).toMatch(/^Cart.kt/);
  });
});
