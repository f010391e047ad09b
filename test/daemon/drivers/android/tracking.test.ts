import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { askAdb } from "../../../rig/android/adb-server.js";
import { startAndroidRig } from "../../../rig/android/index.js";
import { startDaemon } from "../../../rig/daemon.js";
import { describeWith } from "../../../rig/needs.js";
import { startAndroid } from "./harness.js";

describeWith(["adb"], "following Android devices", () => {
  it("tells emulators from phones, and says why a device cannot be used", async () => {
    const devices = [{ apiLevel: 28 }, { kind: "phone" }, { connection: "offline" }, { connection: "unauthorized" }];
    const { rig, daemon, listed } = await startAndroid({ devices });
    const [old, phone, offline, unauthorized] = rig.deviceIds;
    expect(await listed(old)).toMatchObject({ kind: "emulator", name: "Pixel_1", osVersion: "9", state: "booted" });
    expect(await listed(phone)).toMatchObject({ kind: "phone", name: "Pixel 8", osVersion: "14", state: "booted" });
    expect(await listed(offline)).toMatchObject({
      state: "offline",
      problem: expect.stringContaining("adb reconnect"),
    });
    expect(await listed(unauthorized)).toMatchObject({
      state: "unauthorized",
      problem: expect.stringContaining("prompt"),
    });
    expect(await daemon.call("daemon/availableDevices")).toMatchObject({ totalDevices: 4, errorDevices: 2 });

    await rig.connect(unauthorized, "device");
    await expect.poll(() => listed(unauthorized)).toMatchObject({ state: "booted" });
    await rig.connect(phone, "unplugged");
    await expect.poll(() => listed(phone)).toBeUndefined();
  });

  it("lists a phone once when adb has two connections to it", async () => {
    const { rig, daemon, deviceId, listed } = await startAndroid({ devices: [{ kind: "phone" }] });
    expect(await listed()).toMatchObject({ state: "booted" });
    expect(await askAdb(rig.port, `host:connect:${deviceId.replace("127.0.0.1", "localhost")}`)).toContain(
      "connected to",
    );
    await daemon.call("daemon/refreshDevices");
    expect((await daemon.tool("listDevices")).devices).toMatchObject([{ deviceId }]);
  });

  it("keeps apart containers that share their host's boot id, and lists each once", async () => {
    const bootId = "0b9e6d3c-51f2-4c7a-9d10-7e2a4f6b8c01";
    const container = (hardware: string, namespace?: number) => ({
      kind: "phone",
      properties: { "ro.hardware": hardware, "ro.serialno": "" },
      container: { bootId, namespace },
    });
    const devices = [
      container("other", 4026532001),
      container("other", 4026532002),
      container("redroid"),
      container("redroid"),
    ];
    const { rig, daemon, deviceId } = await startAndroid({ devices });
    await daemon.call("daemon/refreshDevices");
    await askAdb(rig.port, `host:connect:${deviceId.replace("127.0.0.1", "localhost")}`);
    await daemon.call("daemon/refreshDevices");
    const listed = (await daemon.tool("listDevices")).devices.map((device) => device.deviceId);
    expect(listed.sort()).toEqual(rig.deviceIds.toSorted());
  });

  it("knows an older emulator's AVD by its console, whatever its name begins with", async () => {
    const { listed } = await startAndroid({ devices: [{ apiLevel: 28, avd: "OK-phone" }], consoleToken: "s3cret" });
    expect(await listed()).toMatchObject({ name: "OK-phone" });
  });

  it("holds a device back until it has booted and its services are up", async () => {
    const { listed, fault, trace } = await startAndroid({ devices: [{ faults: { booting: true } }] });
    expect(await listed()).toMatchObject({ state: "booting" });
    await fault({
      booting: null,
      commands: [{ match: "^wm", stderr: "cmd: Can't find service: window\n", exitCode: 20 }],
    });
    await expect.poll(async () => (await trace()).commands).toContainEqual(["wm", "density"]);
    expect((await listed()).state).not.toBe("booted");
    await fault({ commands: null });
    await expect.poll(() => listed()).toMatchObject({ state: "booted" });
  });

  it("starts the adb server again, and keeps a lease through that and a crash of its own", async () => {
    const { rig, daemon, deviceId } = await startAndroid({ fastPath: false });
    await daemon.call("daemon/acquireSession", { sessionId: "mine" });
    const tap = () => daemon.tool("tapAt", { sessionUuid: "mine", x: 5, y: 5 }).catch((error) => error);
    await rig.killAdbServer();
    await expect.poll(tap).toMatchObject({ success: true });
    await daemon.restart("SIGKILL");
    await expect.poll(tap).toMatchObject({ success: true });
    expect(await daemon.call("daemon/sessionInfo", { sessionId: "mine" })).toMatchObject({ assignedDevice: deviceId });
  });

  it("does not let a session act on an emulator that took over its serial", async () => {
    const { rig, daemon, deviceId, listed, received } = await startAndroid();
    await daemon.call("daemon/acquireSession", { sessionId: "mine" });
    await daemon.kill();
    await rig.remove(deviceId);
    expect(await rig.add({ avd: "Other", consolePort: Number(deviceId.split("-")[1]) })).toBe(deviceId);
    await daemon.start();
    await expect.poll(() => listed()).toMatchObject({ name: "Other", state: "booted" });
    await expect(daemon.tool("tapAt", { sessionUuid: "mine", x: 5, y: 5 })).rejects.toMatchObject({
      code: "device_lost",
    });
    expect(await received()).toEqual([]);
  });

  it("explains a USB permission problem, and keeps devices with one serial apart", async () => {
    const list = [1, 2]
      .map((id) => `0123456789ABCDEF       no permissions (udev rules?) usb:1-${id} transport_id:${id}\n`)
      .join("");
    const answer = `OKAY${list.length.toString(16).padStart(4, "0")}${list}`;
    const server = createServer((socket) => socket.on("error", () => {}).once("data", () => socket.write(answer)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    const env = { ADB_SERVER_SOCKET: `tcp:127.0.0.1:${server.address().port}` };
    const daemon = await startDaemon({ env, config: { android: {} } });
    onTestFinished(() => daemon.stop().then(() => void server.close()));
    await daemon.call("daemon/refreshDevices");
    expect((await daemon.tool("listDevices")).devices).toMatchObject([
      { deviceId: "0123456789ABCDEF-1", state: "unauthorized", problem: expect.stringContaining("udev rules") },
      { deviceId: "0123456789ABCDEF-2" },
    ]);
  });
});

describeWith(["adb"], "AVDs", () => {
  it("are listed while shut down, booted by name and shut down through the console", async () => {
    const android = { emulatorArgs: ["-no-window"] };
    const { rig, daemon } = await startAndroid({
      devices: 0,
      avds: ["Pixel_9", "Broken"],
      consoleToken: "s3cret",
      android,
    });
    const pixels = async () => (await daemon.tool("listDevices")).devices.filter(({ name }) => name !== "Broken");
    const shutDown = { deviceId: "Pixel_9", state: "shutdown", osVersion: "14" };
    expect(await pixels()).toMatchObject([shutDown]);

    const { deviceId } = await daemon.tool("startDevice", { name: "Pixel_9" });
    expect(deviceId).toMatch(/^emulator-\d+$/);
    expect(readFileSync(join(rig.folder, "launches"), "utf8")).toBe("-avd Pixel_9 -no-window\n");
    await daemon.restart();
    await expect.poll(pixels).toMatchObject([{ deviceId, name: "Pixel_9", state: "booted" }]);

    expect(await daemon.tool("killDevice", { deviceId })).toMatchObject({ success: true });
    expect(await pixels()).toMatchObject([shutDown]);
    const failure = await daemon.tool("startDevice", { name: "Broken" }).catch(({ message }) => ({ error: message }));
    expect(failure.error).toContain("Cannot find AVD system path");
  });
});

describeWith(["adb"], "further adb servers", () => {
  it("join the pool under ids of their own, and take only their own devices when they drop", async () => {
    const lab = await startAndroidRig();
    onTestFinished(lab.stop);
    const android = { servers: [{ name: "lab", port: lab.port }] };
    const { daemon, deviceId, listed, act, received } = await startAndroid({ android });
    const remote = `${lab.deviceId}@lab`;
    expect(await listed(remote)).toMatchObject({ host: "lab", state: "booted" });
    await daemon.call("daemon/acquireSession", { sessionId: "far", deviceId: remote });
    const tapFar = () => daemon.tool("tapAt", { sessionUuid: "far", x: 5, y: 5 }).catch((error) => error);
    expect(await tapFar()).toMatchObject({ success: true });
    expect(await lab.received(lab.deviceId)).toHaveLength(1);
    expect(await received()).toEqual([]);
    await expect(daemon.tool("shake", { sessionUuid: "far" })).rejects.toMatchObject({ code: "unsupported" });

    await lab.killAdbServer();
    await expect
      .poll(() => listed(remote))
      .toMatchObject({ state: "offline", problem: expect.stringContaining(`:${lab.port}`) });
    await daemon.request("daemon/refreshDevices");
    expect(await listed(deviceId)).toMatchObject({ state: "booted" });
    await act("tapAt", { x: 5, y: 5 });
    expect(await askAdb(lab.port, "host:version")).toBeUndefined();

    await lab.startAdbServer();
    await expect.poll(tapFar).toMatchObject({ success: true });
  });
});
