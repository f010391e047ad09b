import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { ownDaemon, startDaemon } from "../../../../rig/daemon.js";
import { makeIphoneRig } from "../../../../rig/iphone/index.js";
import { frame } from "../../../../rig/iphone/usbmuxd.js";

const rig = makeIphoneRig();
const { usbmuxd } = rig;
const PATIENCE = { timeout: 30_000 };
let daemon;

const devices = async () => (await daemon.tool("listDevices", {})).devices;
const listed = (shapes: object[]) => expect.poll(devices, PATIENCE).toMatchObject(shapes);
const oldPhone = (options = {}) => rig.phone({ osVersion: "16.7", ...options });

async function plugIn(phone, transport?: string) {
  const link = usbmuxd.attach(phone, transport);
  await listed([{ deviceId: phone.udid, state: "booted" }]);
  return link;
}

async function lease(request: object) {
  const session = await daemon.call("daemon/acquireSession", request);
  onTestFinished(async () => void (await daemon.call("daemon/releaseSession", { sessionId: session.sessionId })));
  return session;
}

beforeAll(async () => {
  daemon = await startDaemon(rig);
});
afterEach(async () => {
  usbmuxd.detachAll();
  await listed([]);
});
afterAll(async () => {
  await daemon?.stop();
  await rig.stop();
});

describe("iPhones as they come and go", () => {
  it("says nothing while there is no usbmuxd, and finds it once it is there", async () => {
    expect(await daemon.call("daemon/refreshDevices")).not.toHaveProperty("problems");
    const phone = rig.phone({ udid: "00008130-001A2B3C4D5E6F70", name: "Zoë’s <iPhone> & co" });
    usbmuxd.attach(phone);
    await usbmuxd.start();
    const names = { deviceId: "00008130-001A2B3C4D5E6F70", name: phone.name, model: "iPhone 15 Pro" };
    await listed([{ ...names, platform: "ios", kind: "iphone", osVersion: "18.2", state: "booted" }]);
  });

  it("leaves a 40-character serial number as it is", async () => {
    await plugIn(oldPhone({ udid: "ab".repeat(20) }));
  });

  it("counts a phone on USB and Wi-Fi once, prefers the cable, and keeps its lease until both have gone", async () => {
    const phone = oldPhone();
    const wifi = await plugIn(phone, "Network");
    const { sessionId: sessionUuid } = await lease({ deviceId: phone.udid });
    const transport = async () =>
      JSON.stringify(await daemon.tool("describeDevice", { sessionUuid })).match(/USB|Network/)[0];
    const cable = usbmuxd.attach(phone);
    await expect.poll(transport, PATIENCE).toBe("USB");
    expect(await devices()).toHaveLength(1);
    usbmuxd.detach(cable);
    await daemon.call("daemon/refreshDevices");
    expect(await transport()).toBe("Network");
    usbmuxd.detach(wifi);
    await listed([]);
    await expect(transport()).rejects.toMatchObject({ code: "device_lost" });
  });

  it("keeps a lease while usbmuxd restarts and finds its phones again", async () => {
    const phone = oldPhone();
    await plugIn(phone);
    const { sessionId: sessionUuid } = await lease({ deviceId: phone.udid });
    await usbmuxd.stop();
    await listed([{ state: "offline", problem: expect.stringContaining("usbmuxd") }]);
    usbmuxd.detachAll();
    await usbmuxd.start();
    await daemon.call("daemon/refreshDevices");
    await listed([{ state: "offline" }]);
    await plugIn(phone);
    expect((await daemon.tool("describeDevice", { sessionUuid })).success).toBe(true);
  });

  it.each([
    ["a frame of 4 GiB", Buffer.alloc(16, 0xff)],
    ["a frame shorter than its header", Buffer.alloc(16)],
    ["a frame that is no plist", Buffer.concat([Buffer.from([20, 0, 0, 0]), Buffer.alloc(12), Buffer.from("oops")])],
  ])("connects anew after %s", async (_what, bytes) => {
    await plugIn(oldPhone({ name: "First" }));
    const before = usbmuxd.listens();
    usbmuxd.broadcast(bytes);
    await expect.poll(usbmuxd.listens, PATIENCE).toBe(before + 1);
    await listed([{ name: "First", state: "booted" }]);
  });

  it("passes over events and records that it cannot use, and over what is no phone", async () => {
    const watch = oldPhone();
    watch.values.DeviceClass = "Watch";
    usbmuxd.attach(watch);
    usbmuxd.broadcast(frame({ MessageType: "Novelty" }));
    usbmuxd.broadcast(frame({ MessageType: "Detached", DeviceID: 9999 }));
    usbmuxd.broadcast(frame({ MessageType: "Attached", DeviceID: 9998, Properties: { SerialNumber: "--help" } }));
    await plugIn(oldPhone());
  });

  it("waits for a phone that does not answer yet", async () => {
    const phone = oldPhone();
    const wire = { ...phone, values: null };
    usbmuxd.attach(wire);
    await listed([{ state: "offline", problem: expect.stringContaining("does not answer") }]);
    wire.values = phone.values;
    await listed([{ state: "booted", name: phone.name }]);
  });

  it("takes from devicectl what lockdownd withholds", async () => {
    const phone = rig.phone();
    usbmuxd.attach({ ...phone, values: {} });
    await listed([{ state: "booted", name: phone.name, osVersion: "18.2" }]);
  });

  it("names a wrong USBMUXD_SOCKET_ADDRESS", async () => {
    const other = await ownDaemon({ config: rig.config, env: { USBMUXD_SOCKET_ADDRESS: `${rig.folder}/usbmuxd` } });
    expect((await other.call("daemon/refreshDevices")).problems).toEqual([expect.stringContaining("UNIX:/path")]);
  });
});

describe("what an iPhone says it can do", () => {
  const refused = (tool: string, args: object) =>
    expect(daemon.tool(tool, args)).rejects.toMatchObject({ code: "unsupported" });

  it.each([
    ["Xcode 26's fields", false],
    ["Xcode 27's properties alone", true],
  ])(
    "gains apps once it is paired and in Developer Mode, and never a screen, by %s",
    async (_shape, onlyProperties) => {
      const phone = rig.phone({ onlyProperties, pairingState: "unpaired", developerModeStatus: "disabled" });
      const deviceId = phone.udid;
      const DeviceID = usbmuxd.attach(phone);
      await listed([{ state: "unauthorized", problem: expect.stringContaining("Trust") }]);
      phone.set({ pairingState: "paired" });
      usbmuxd.broadcast(frame({ MessageType: "Paired", DeviceID }));
      await listed([{ state: "booted", automation: { reason: expect.stringContaining("Developer Mode") } }]);
      await refused("listApps", { deviceId });
      phone.set({ developerModeStatus: "enabled" });
      await listed([{ model: "iPhone 15 Pro", automation: { path: "devicectl" } }]);
      expect((await daemon.tool("listApps", { deviceId })).success).toBe(true);
      await refused("snapshot", { deviceId });
      await refused("tapAt", { deviceId, x: 1, y: 1 });
      await refused("screenshot", { deviceId });
    },
  );

  it("has no apps before iOS 17", async () => {
    const phone = oldPhone();
    await plugIn(phone);
    await listed([{ model: "iPhone16,1", automation: { path: "usbmuxd", reason: expect.stringContaining("iOS 17") } }]);
    await refused("launchApp", { deviceId: phone.udid, appId: "com.example.shop" });
  });

  it("has no apps without devicectl, until a refresh finds it", async () => {
    rig.hideDevicectl(true);
    await plugIn(rig.phone());
    await listed([{ automation: { path: "usbmuxd", reason: expect.stringContaining("Xcode 15") } }]);
    await expect(daemon.tool("listApps", {})).rejects.toThrow(/devicectl.*sudo xcode-select --switch/);
    rig.hideDevicectl(false);
    await daemon.call("daemon/refreshDevices");
    expect(await devices()).toMatchObject([{ automation: { path: "devicectl" } }]);
  });
});

describe("leasing an iPhone", () => {
  it("needs its id or its whole name", async () => {
    const phone = oldPhone({ name: "Lab iPhone" });
    await plugIn(phone);
    for (const request of [{}, { platform: "ios" }, { osVersion: "16" }, { name: "iPhone" }]) {
      await expect(daemon.call("daemon/acquireSession", request)).rejects.toMatchObject({ code: "no_device" });
    }
    await expect(daemon.tool("describeDevice", { sessionUuid: "new" })).rejects.toMatchObject({ code: "no_device" });
    expect((await lease({ name: "Lab iPhone" })).assignedDevice).toBe(phone.udid);
  });

  it("hands out those that pool.phones lists, and keeps the lease over a restart", async () => {
    const shared = oldPhone({ name: "Shared" });
    usbmuxd.attach(oldPhone());
    usbmuxd.attach(shared);
    const other = await ownDaemon({ env: rig.env, config: { ...rig.config, pool: { phones: ["Shared"] } } });
    const { sessionId, assignedDevice } = await other.call("daemon/acquireSession", { platform: "ios" });
    expect(assignedDevice).toBe(shared.udid);
    await other.restart();
    expect((await other.tool("describeDevice", { sessionUuid: sessionId })).success).toBe(true);
  });
});
