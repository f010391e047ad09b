import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildBinary } from "plist";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { createIosDrivers } from "../../../../daemon/drivers/ios/index.js";
import { systemClock } from "../../../../daemon/runtime/clock.js";
import { backgroundContext } from "../../../../daemon/runtime/context.js";
import { config } from "../../../../protocol/config/index.js";
import { startIosRig } from "../../../rig/ios/index.js";
import { SAMPLE } from "./helpers.js";

const log = { debug() {}, info() {}, warn() {}, error() {} };
const ctx = backgroundContext({ clock: systemClock, log });
let rig;
let driver;
let device;
let reportedDevices = [];

beforeAll(async () => {
  rig = await startIosRig({ devices: [{}, { state: "Shutdown" }] });
  const home = join(rig.folder, "home");
  mkdirSync(home);
  [driver] = await createIosDrivers({ config: config.parse(rig.config), env: rig.env, home, clock: systemClock, log });
  driver.track((reported) => {
    reportedDevices = reported;
  });
  await driver.refresh(ctx);
  device = driver.open(rig.deviceId).operations;
});

afterAll(async () => {
  await driver.stop();
  await rig.stop();
});

it("has an operation for each capability", () => {
  expect(reportedDevices[0].capabilities.filter((name) => !device[name])).toEqual([]);
});

it("restarts the companion on request", async () => {
  await device.readScreen({}, ctx);
  const [before] = await rig.companions();
  expect(await device.updateService(ctx)).toEqual({ status: "restarted" });
  expect(await rig.companions()).toEqual([expect.not.objectContaining({ pid: before.pid })]);
});

describe("UserDefaults", () => {
  const file = (fileName: string) => ({ appId: SAMPLE, fileName });
  const pathOf = async (name: string) =>
    join(await rig.dataContainer(rig.deviceId, SAMPLE), "Library/Preferences", `${name}.plist`);
  const set = (name: string, entry) => device.editPreferences(file(name), { kind: "set", ...entry }, ctx);

  it("hold each type exactly, in the app's own container", async () => {
    const entries = [
      { key: "name <&> é", type: "STRING", value: "-int 3 <b>\r\n'\" 🙂" },
      { key: "count", type: "INT", value: "-2147483648" },
      { key: "id", type: "LONG", value: "9223372036854775807" },
      { key: "ratio", type: "FLOAT", value: "1" },
      { key: "on", type: "BOOLEAN", value: "false" },
      { key: "tags", type: "STRING_SET", value: '["a,b","<c>"]' },
    ];
    for (const entry of entries) await set(SAMPLE, entry);
    expect(await device.readPreferences(file(SAMPLE), ctx)).toEqual(entries);
    expect(await device.listPreferenceFiles(SAMPLE, ctx)).toEqual([{ name: SAMPLE, path: await pathOf(SAMPLE) }]);
  });

  it("are edited with the app stopped, and keep their other entries", async () => {
    writeFileSync(
      await pathOf("suite"),
      buildBinary({ when: new Date(0), nested: { a: 1 }, big: 2n ** 60n + 1n, old: "x" }),
    );
    await device.launchApp({ appId: SAMPLE }, ctx);
    expect(await set("suite", { key: "new", type: "INT", value: "1" })).toEqual({ appStopped: true });
    for (const key of ["old", "absent"]) await device.editPreferences(file("suite"), { kind: "remove", key }, ctx);
    expect(await device.readPreferences(file("suite"), ctx)).toEqual([
      { key: "when", type: "UNKNOWN", value: "1970-01-01T00:00:00Z" },
      { key: "nested", type: "UNKNOWN", value: null },
      { key: "big", type: "LONG", value: "1152921504606846977" },
      { key: "new", type: "INT", value: "1" },
    ]);
    await device.editPreferences(file("suite"), { kind: "clear" }, ctx);
    expect(await device.readPreferences(file("suite"), ctx)).toEqual([]);
  });

  it("do not come back from cfprefsd's cache after the app's data is cleared", async () => {
    await set(SAMPLE, { key: "token", type: "STRING", value: "t" });
    await device.clearAppData(SAMPLE, ctx);
    expect(await device.readPreferences(file(SAMPLE), ctx)).toEqual([]);
  });

  it("are not said to be written when they were not kept", async () => {
    await rig.fault({ on: "simctl spawn defaults", exit: 0, times: 1 });
    await expect(set(SAMPLE, { key: "lost", type: "INT", value: "1" })).rejects.toThrow("did not keep");
  });

  it("are left alone when the file is damaged or the name holds a path", async () => {
    const entry = { key: "k", type: "INT", value: "1" };
    writeFileSync(await pathOf("damaged"), "bplist00 cut short");
    await expect(set("damaged", entry)).rejects.toMatchObject({ code: "invalid_file" });
    expect(readFileSync(await pathOf("damaged"), "utf8")).toBe("bplist00 cut short");
    await expect(set("../other", entry)).rejects.toMatchObject({ code: "invalid_params" });
  });
});

describe("handset's own simulators", () => {
  const reportedDevice = (id: string) => reportedDevices.find(({ deviceId }) => deviceId === id);

  it("are created, driven, erased and deleted in a set of their own", async () => {
    const { factory } = driver;
    const model = (await factory.models(ctx)).find(
      ({ name, osVersion }) => name === "iPhone 17 Pro Max" && osVersion === "18.4",
    );
    const id = await factory.create(model, "handset 1", ctx);
    expect(reportedDevice(id)).toMatchObject({ name: "handset 1", owned: true, state: "shutdown", osVersion: "18.4" });
    await driver.boot(id, ctx);
    expect(reportedDevice(id).state).toBe("booted");
    const opened = driver.open(id);
    expect(await opened.operations.readScreen({}, ctx)).toMatchObject({ width: 440 });
    await opened.operations.writeClipboard("secret", ctx);
    await opened.close();

    await rig.fault({ on: "simctl erase", exit: 1, stderr: "Operation not permitted", times: 1 });
    await factory.erase(id, ctx);
    expect(await rig.inspect(id)).toMatchObject({ state: "Shutdown", clipboard: "" });
    await factory.delete(id, ctx);
    expect(reportedDevice(id)).toBeUndefined();
  });

  it("can be clones of the user's, which are never erased or deleted", async () => {
    const { factory } = driver;
    const [running, stopped] = rig.deviceIds;
    expect(reportedDevice(await factory.clone(stopped, "copy", ctx))).toMatchObject({ name: "copy", owned: true });
    await expect(factory.clone(running, "copy", ctx)).rejects.toThrow("current state: Booted");
    await rig.forget();
    for (const id of [running, stopped, "all", "booted", "unavailable"]) {
      await expect(factory.erase(id, ctx)).rejects.toThrow(/not created by handset|There is no simulator/);
      await expect(factory.delete(id, ctx)).rejects.toThrow(/not created by handset|There is no simulator/);
    }
    expect((await rig.calls("simctl")).filter(({ name }) => name !== "simctl list")).toEqual([]);
  });
});
