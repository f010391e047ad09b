import { execFileSync } from "node:child_process";
import { setTimeout as delay } from "node:timers/promises";
import { expect, it, onTestFinished, vi } from "vitest";
import { startAndroid } from "../daemon/drivers/android/harness.js";
import { macForTest } from "../daemon/drivers/ios/helpers.js";
import { askAdb } from "../rig/android/adb-server.js";
import { startAndroidRig } from "../rig/android/index.js";
import { isRunning } from "../rig/build/processes.js";
import { ownDaemon } from "../rig/daemon.js";
import { startIosRig } from "../rig/ios/index.js";
import { describeWith } from "../rig/needs.js";
import { binOf } from "../rig/paths.js";
import { SMALL_ANDROID, SMALL_IPHONE } from "../rig/small-devices.js";
import { bugsLogged, dice, holders, LONG, rounds, SEED, TIMEOUT_MS } from "./run.js";

const TAP = { sessionUuid: "mine", x: 5, y: 400 };
const HANG = { commands: [{ match: ".", hang: true }] };

/** Kills a helper at random moments amid a stream of calls, and holds each answer against what the device received. */
async function killAmidCalls({ daemon, deviceId, received }, forget, kill: (round: number) => Promise<unknown>) {
  const roll = dice();
  const tap = () => daemon.tool("tapAt", TAP).catch((error) => error);
  await daemon.call("daemon/acquireSession", { sessionId: "mine" });
  expect(await tap()).toMatchObject({ success: true });
  for (let round = 0; round < rounds(2, 30); round++) {
    await forget();
    let killed = false;
    const killing = delay(roll(150))
      .then(() => kill(round))
      .finally(() => {
        killed = true;
      });
    const answers = [];
    while (!killed) {
      const name = ["tapAt", "tapAt", "snapshot", "screenshot"][roll(4)];
      const answer = name === "tapAt" ? tap() : daemon.tool(name, { sessionUuid: "mine" }).catch((error) => error);
      const { success, code } = await answer;
      answers.push({ name, success, code });
    }
    await killing;
    // A call may still meet the dead helper. It is then refused, or told that its outcome is unknown.
    await expect
      .poll(async () => {
        const { success, code } = await tap();
        answers.push({ name: "tapAt", success, code });
        return code;
      })
      .toBeUndefined();

    const taps = answers.filter(({ name }) => name === "tapAt");
    const sure = taps.filter(({ success }) => success).length;
    const unsure = taps.filter(({ code }) => code === "outcome_unknown").length;
    const arrived = (await received()).length;
    const story = [...new Set(answers.map(({ name, code = "ok" }) => `${name}: ${code}`))].join(", ");
    expect(arrived, story).toBeGreaterThanOrEqual(sure);
    expect(arrived, story).toBeLessThanOrEqual(sure + unsure);
    expect(story).not.toMatch(/internal|timeout|device_lost/);
    expect(await holders(daemon)).toEqual({ mine: deviceId });
    expect(await daemon.tool("snapshot", { sessionUuid: "mine" })).toMatchObject({ success: true });
  }
  expect(bugsLogged(daemon)).toEqual([]);
}

function descendantsOf(ancestor: number, argument = ""): number[] {
  const table = execFileSync("ps", ["-axww", "-o", "pid=,ppid=,args="], { encoding: "utf8" }).trim().split("\n");
  const rows = table.map((line) => line.trim().split(/\s+/));
  const below = (parent: string) => rows.flatMap((row) => (row[1] === parent ? [row, ...below(row[0])] : []));
  return below(String(ancestor)).flatMap((row) => (!argument || row.includes(argument) ? Number(row[0]) : []));
}

it(
  `a companion that is killed in mid-call costs no lease, and no answer is false (seed ${SEED})`,
  async () => {
    const mac = await macForTest({ devices: [SMALL_IPHONE] });
    const killed = new Set();
    const living = async () => (await mac.rig.companions()).find(({ pid }) => !killed.has(pid))?.pid;
    // The double answers for a moment after its process has died, so a round can begin before the next has started.
    const kill = async () => {
      const pid = await vi.waitUntil(living, { timeout: 30_000 });
      killed.add(pid);
      process.kill(pid, "SIGKILL");
    };
    await killAmidCalls(mac, () => mac.rig.forget(), kill);
  },
  TIMEOUT_MS,
);

describeWith(["adb"], `with Android devices (seed ${SEED})`, () => {
  it.each([true, false])(
    "an adb server that is killed in mid-call costs no lease, and no answer is false (on-device server: %s)",
    async (fastPath) => {
      const android = await startAndroid({ fastPath, devices: [SMALL_ANDROID] });
      const { rig } = android;
      // Later servers are the daemon's doing, so the rig knows their port and not their pid.
      await killAmidCalls(android, android.forget, (round) =>
        round ? askAdb(rig.port, "host:kill") : rig.killAdbServer(),
      );
    },
    TIMEOUT_MS,
  );

  const hangs = LONG ? ["its services", "its connection"] : ["its services"];
  it.each(hangs)("a device that hangs in %s slows no other, gets no new lease, and returns", async (part) => {
    const { rig, daemon, deviceId, listed } = await startAndroid({ devices: 2, fastPath: false });
    const sound = rig.deviceIds[1];
    await daemon.call("daemon/acquireSession", { sessionId: "mine", deviceId });
    const [frozen] = descendantsOf(process.pid, `${rig.folder}/Pixel_1/setup.json`);
    if (part === "its services") await rig.fault(deviceId, HANG);
    else process.kill(frozen, "SIGSTOP");
    onTestFinished(() => void process.kill(frozen, "SIGCONT"));
    const stuck = [500, 1000, 1500, 2000].map((timeoutMs) =>
      daemon.tool("tapAt", TAP, { timeoutMs }).catch((error) => error),
    );
    expect(await daemon.tool("tapAt", { ...TAP, sessionUuid: "other", deviceId: sound })).toMatchObject({
      success: true,
    });
    for (const call of stuck) expect(await call).toMatchObject({ code: "timeout" });
    // On a busy machine some of those ran out of time before their turn, which says nothing of the device.
    const status = () => daemon.tool("tapAt", TAP, { timeoutMs: 500 }).catch(async () => (await listed()).poolStatus);
    await expect.poll(status).toBe("error");

    await daemon.call("daemon/releaseSession", { sessionId: "mine" });
    const next = daemon.call("daemon/acquireSession", { sessionId: "next" });
    expect(await holders(daemon)).toEqual({ other: sound });
    process.kill(frozen, "SIGCONT");
    await rig.fault(deviceId, { commands: null });
    expect(await next).toMatchObject({ assignedDevice: deviceId });
    expect(await daemon.tool("tapAt", { ...TAP, sessionUuid: "next" })).toMatchObject({ success: true });
  });

  // Giving up on frozen ones takes the daemon over 20 s.
  it.each(LONG ? ["sound", "frozen"] : ["sound"])(
    "SIGTERM leaves no process behind, when its helpers are %s",
    async (condition) => {
      const [android, ios] = await Promise.all([startAndroidRig(), startIosRig()]);
      onTestFinished(async () => void (await Promise.all([android.stop(), ios.stop()])));
      const wayward = {
        command: process.execPath,
        args: [binOf("wayward-server")],
        env: { STARTS: `${ios.folder}/starts` },
      };
      const daemon = await ownDaemon({
        env: { ...android.env, ...ios.env },
        config: { ...android.config, ...ios.config, mcpServers: { wayward } },
      });
      await Promise.all([
        daemon.tool("snapshot", { sessionUuid: "a", platform: "android" }),
        daemon.tool("tapAt", { ...TAP, platform: "ios" }),
        daemon.tool("wayward__breed", { detached: true }),
      ]);
      const children = descendantsOf(daemon.pid);
      const [companion] = await ios.companions();
      expect(children).toContain(companion.pid);
      expect(await android.state(android.deviceId)).toMatchObject({ serverRunning: true });
      if (condition === "frozen") {
        onTestFinished(() => {
          for (const pid of children.filter(isRunning)) process.kill(pid, "SIGKILL");
        });
        // Pasting borrows the pasteboard, which is given back at the end of the lease: by a simctl that now hangs.
        await daemon.tool("launchApp", { sessionUuid: "mine", appId: "dev.handset.sample" });
        await daemon.tool("tapOn", { sessionUuid: "mine", text: "Email" });
        await ios.fault({ on: "rpc hid", hang: true });
        daemon.tool("inputText", { sessionUuid: "mine", text: "it's pasted" }).catch(() => {});
        await expect.poll(() => ios.calls("simctl pbcopy")).toHaveLength(1);
        await ios.fault({ on: "simctl", hang: true });
        await android.fault(android.deviceId, HANG);
        children.push(...descendantsOf(daemon.pid));
        for (const pid of children.filter(isRunning)) process.kill(pid, "SIGSTOP");
      }

      const exited = daemon.kill("SIGTERM");
      const watching = setInterval(() => children.push(...descendantsOf(daemon.pid)), 500);
      expect(await exited.finally(() => clearInterval(watching))).toMatchObject({ exitCode: 0 });
      await expect.poll(() => [...new Set(children)].filter(isRunning), { timeout: 5000 }).toEqual([]);
      if (condition === "sound") expect(await android.state(android.deviceId)).toMatchObject({ serverRunning: false });
    },
  );
});
