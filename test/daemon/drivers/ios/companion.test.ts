import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeEach, describe, expect, onTestFinished } from "vitest";
import { startDaemon } from "../../../rig/daemon.js";
import { startIosRig } from "../../../rig/ios/index.js";
import { it, macForSuite, macForTest, WITHOUT_WDA } from "./helpers.js";

const POINT = { x: 200, y: 800 };
const socketOf = ({ args }) => args[args.indexOf("--grpc-domain-sock") + 1];

describe("a simulator's companion", () => {
  const mac = macForSuite();
  beforeEach(async () => {
    await mac.rig.clearFaults();
    await mac.rig.forget();
  });

  it("is started once, and again after it is killed", async () => {
    const { rig, tool, received } = mac;
    await Promise.all([tool("snapshot"), tool("screenshot"), tool("tapAt", POINT)]);
    const [first, ...others] = await rig.companions();
    expect(others).toEqual([]);
    process.kill(first.pid, "SIGKILL");
    await expect.poll(() => existsSync(socketOf(first))).toBe(false);
    await expect.poll(() => rig.companions()).toEqual([]);
    expect(await tool("tapAt", POINT)).toMatchObject({ success: true });
    expect(await received()).toHaveLength(2);
  });

  it("is asked again for a read that it died in, but never for a gesture", async () => {
    const { rig, tool, received } = mac;
    await rig.fault({ on: "rpc accessibility_info", crash: "before", times: 1 });
    expect(await tool("snapshot")).toMatchObject({ success: true });
    await rig.fault({ on: "rpc hid", crash: "after", times: 1 });
    await expect(tool("tapAt", POINT)).rejects.toMatchObject({ code: "outcome_unknown" });
    expect(await tool("snapshot")).toMatchObject({ success: true });
    expect(await received()).toHaveLength(1);
  });

  it("is replaced after a reboot that no listing saw, and not before the boot has finished", async () => {
    const { rig, tool, deviceId, inspect } = mac;
    await tool("tapAt", POINT);
    await rig.shutDown(deviceId);
    await rig.set(deviceId, { holdBoot: true });
    await rig.boot(deviceId);
    await rig.forget();
    const read = tool("snapshot");
    await expect.poll(() => rig.calls("simctl bootstatus")).toHaveLength(1);
    await rig.set(deviceId, { holdBoot: false });
    expect(await read).toMatchObject({ success: true });
    expect(await tool("tapAt", POINT)).toMatchObject({ success: true });
    expect(await inspect()).toMatchObject({ readsBroken: false });
  });

  it("is replaced when its input hangs", async () => {
    const { rig, tool } = mac;
    await tool("tapAt", POINT);
    const [hung] = await rig.companions();
    await rig.fault({ on: "rpc hid", hang: true, times: 2 });
    await expect(tool("tapAt", POINT, { timeoutMs: 2000 })).rejects.toMatchObject({ code: "timeout" });
    expect(await tool("tapAt", POINT)).toMatchObject({ success: true });
    expect((await rig.companions()).map(({ pid }) => pid)).not.toContain(hung.pid);
  });

  it("lifts the finger of a long press that is given up", async () => {
    const { rig, tool, deviceId, inspect } = mac;
    await rig.set(deviceId, { realTime: true });
    await tool("tapAt", POINT);
    const press = tool("tapAt", { ...POINT, action: "longPress", duration: 20_000 }, { timeoutMs: 3000 }).catch(
      (error) => error,
    );
    await expect.poll(inspect).toMatchObject({ held: ["finger"] });
    expect(await press).toMatchObject({ code: "timeout" });
    await expect.poll(async () => (await inspect()).held).toEqual([]);
  });

  it("has its last words quoted when it cannot start", async ({ newMac }) => {
    const { rig, tool } = await newMac();
    await rig.fault({ on: "idb_companion", exit: 1, stderr: "dyld: Library not loaded\n", times: 1 });
    await expect(tool("snapshot")).rejects.toThrow("dyld: Library not loaded");
    expect(await tool("snapshot")).toMatchObject({ success: true });
  });

  it("is refused input when too old for Xcode, until it is upgraded", async () => {
    const { rig, tool, received } = await macForTest({ xcode: "27.0", companion: "1.1.8" }, WITHOUT_WDA);
    expect(await tool("snapshot")).toMatchObject({ success: true });
    await expect(tool("tapAt", POINT)).rejects.toMatchObject({
      code: "unsupported",
      message: expect.stringContaining("too old for Xcode 27.0"),
    });
    await rig.installCompanion("1.5.2");
    expect(await tool("tapAt", POINT)).toMatchObject({ success: true });
    expect(await received()).toHaveLength(1);
  });

  it("of a killed daemon is ended by the next, which spares the user's own, and none outlives a clean stop", async () => {
    const { rig, daemon, tool } = await macForTest();
    await tool("snapshot");
    const [orphan] = await rig.companions();
    await daemon.kill("SIGKILL");
    expect(await rig.companions()).toHaveLength(1);
    const folder = join(daemon.home, "companions");
    writeFileSync(join(folder, "gone.sock.path"), join(folder, "gone.sock"));
    const users = await rig.serve(rig.deviceId, { socket: join(rig.folder, "users.sock") });

    await daemon.start();
    await expect.poll(async () => (await rig.companions()).map(socketOf)).toEqual([users.address]);
    await expect.poll(() => readdirSync(folder)).toEqual([]);
    expect(existsSync(socketOf(orphan))).toBe(false);

    await daemon.call("daemon/refreshDevices");
    await tool("snapshot");
    await daemon.kill("SIGTERM");
    expect((await rig.companions()).map(socketOf)).toEqual([users.address]);
    expect(readdirSync(folder)).toEqual([]);
  });

  it.each(["Application Support", "long".repeat(30)])(
    "gets a short, private socket when the home is in %s",
    async (name) => {
      const rig = await startIosRig();
      const home = join(rig.folder, name);
      mkdirSync(home, { mode: 0o700 });
      writeFileSync(join(home, "config.json"), JSON.stringify({ android: { enabled: false } }));
      const daemon = await startDaemon({ env: { ...rig.env, HANDSET_HOME: home } });
      onTestFinished(() => daemon.stop().finally(rig.stop));
      await daemon.call("daemon/refreshDevices");
      expect(await daemon.tool("snapshot", { deviceId: rig.deviceId })).toMatchObject({ success: true });
      const socket = socketOf((await rig.companions())[0]);
      expect(Buffer.byteLength(socket)).toBeLessThanOrEqual(103);
      expect(statSync(dirname(socket)).mode & 0o777).toBe(0o700);
      await daemon.kill("SIGTERM");
      expect(existsSync(socket.startsWith(home) ? socket : dirname(socket))).toBe(false);
    },
  );
});
