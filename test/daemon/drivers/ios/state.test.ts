import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { describeBothWays, macForSuite, SAMPLE } from "./helpers.js";

const UNSUPPORTED = { code: "unsupported" };

describeBothWays("a simulator's state", {}, (mac, remote) => {
  const state = () => mac.rig.state(mac.deviceId);
  const permit = (action: string, permissions: string[], appId = SAMPLE) =>
    mac.tool("setPermission", { appId, action, permissions });
  const write = (name: string, text = "") => {
    const path = join(mac.rig.folder, name);
    mkdirSync(join(path, ".."), { recursive: true });
    writeFileSync(path, text);
    return path;
  };

  it("has a switch that is turned by a tap, though it ignores the shortest", async () => {
    await mac.tool("openLink", { url: "handset-sample://settings" });
    const line = async () =>
      (await mac.tool("snapshot")).outline.split("\n").find((line) => line.includes("analytics"));
    expect(await line()).not.toMatch(/\b(checked|on)\b/);
    await mac.tool("tapOn", { text: "Share analytics" });
    expect(await line()).toMatch(/\b(checked|on)\b/);
  });

  it.runIf(remote)("is not said to have stopped an app that still runs", async () => {
    await mac.tool("launchApp", { appId: SAMPLE });
    await mac.rig.set(mac.deviceId, { unstoppable: true });
    expect(await mac.tool("terminateApp", { appId: SAMPLE })).toMatchObject({ code: "action_failed" });
  });

  it("is described in points and pixels", async () => {
    const screen = { width: 402, height: 874, pixelWidth: 1206, pixelHeight: 2622, density: 3 };
    expect(await mac.tool("describeDevice")).toMatchObject({ screen, architecture: "arm64" });
  });

  it("has permissions granted and reset, but never reports a reset as a denial", async () => {
    await permit("grant", ["camera", "notifications", "photos"]);
    await permit("reset", ["photos"]);
    await expect(permit("revoke", ["camera", "notifications"])).rejects.toMatchObject(UNSUPPORTED);
    expect((await state()).permissions[SAMPLE]).toEqual({ camera: "granted", notifications: "granted" });
    if (remote) await expect(permit("grant", ["microphone", "siri"])).rejects.toMatchObject(UNSUPPORTED);
    else await permit("revoke", ["camera"]);
    expect((await state()).permissions[SAMPLE]).toEqual({
      camera: remote ? "granted" : "denied",
      notifications: "granted",
    });
    expect(await permit("grant", ["photos"], "com.example.none")).toMatchObject({ code: "app_not_found" });
  });

  it("takes media, also two files of one name", async () => {
    await mac.tool("addMedia", { paths: [write("a/@photo.png"), write("b/@photo.png")] });
    expect((await state()).media).toEqual(["@photo.png", "@photo.png"]);
    expect(await mac.tool("addMedia", { paths: [write("notes.txt")] })).toMatchObject({ success: false });
  });

  it("takes a notification for an installed app", async () => {
    const notification = { appId: SAMPLE, title: 'A "title"', body: "é $HOME" };
    await mac.tool("pushNotification", notification);
    expect((await state()).notifications).toEqual([notification]);
    expect(await mac.tool("pushNotification", { appId: "com.example.none", body: "x" })).toMatchObject({
      code: "app_not_found",
    });
  });

  it("has its contacts replaced with no journal of the old ones left", async () => {
    const book = join((await mac.inspect()).dataPath, "Library/AddressBook");
    mkdirSync(book, { recursive: true });
    writeFileSync(join(book, "AddressBook.sqlitedb-wal"), "old");
    const path = join(write("contacts/AddressBook.sqlitedb", "new"), "..");
    await mac.tool("replaceContacts", { path });
    expect(["", "-wal"].map((end) => readFileSync(join(book, `AddressBook.sqlitedb${end}`), "utf8"))).toEqual([
      "new",
      "",
    ]);
    await expect(mac.tool("replaceContacts", { path: mac.rig.bin })).rejects.toMatchObject({ code: "invalid_file" });
  });

  it("has its keychain cleared, is warned of memory, comes to the front and is placed", async () => {
    for (const name of ["clearKeychain", "memoryWarning", "focusWindow"]) await mac.tool(name);
    const location = { latitude: -33.8688, longitude: -70.5 };
    await mac.tool("setLocation", location);
    expect(await state()).toMatchObject({ keychainResets: 1, memoryWarnings: 1, focuses: 1, location });
  });
});

describe("a simulator's state with no companion", () => {
  const mac = macForSuite({ companion: false });
  const state = () => mac.rig.state(mac.deviceId);

  it("has a location that is negative or tiny, until it is cleared", async () => {
    const location = { latitude: -1e-7, longitude: -179.5 };
    await mac.tool("setLocation", location);
    expect(await state()).toMatchObject({ location });
    await mac.tool("clearLocation");
    expect((await state()).location).toBeUndefined();
  });

  it("has an appearance, a text size and a status bar", async () => {
    const statusBar = { time: "9:41", wifiBars: 0, batteryLevel: 0, operatorName: "" };
    await mac.tool("setAppearance", { appearance: "dark" });
    await mac.tool("setTextSize", { size: "accessibility-large" });
    await mac.tool("setStatusBar", statusBar);
    expect(await state()).toMatchObject({ appearance: "dark", textSize: "accessibility-large", statusBar });
    await mac.tool("setStatusBar", { clear: true });
    expect((await state()).statusBar).toEqual({});
  });

  it("does not take simctl's exit status for a change of text size", async () => {
    await mac.rig.fault({ on: "simctl ui", stderr: "Invalid argument\n", exit: 0, times: 1 });
    expect(await mac.tool("setTextSize", { size: "small" })).toMatchObject({ code: "action_failed" });
  });

  it("has apps and screenshots, even when WebDriverAgent cannot be built", async () => {
    await mac.rig.fault({ on: "xcodebuild", stderr: "xcodebuild: error: No runtime\n", exit: 70 });
    expect(await mac.tool("launchApp", { appId: SAMPLE })).toMatchObject({ success: true });
    expect(await mac.tool("screenshot")).toMatchObject({ width: 1206, height: 2622 });
    await expect(mac.tool("snapshot")).rejects.toMatchObject({ code: "missing_program" });
    expect((await mac.daemon.tool("listDevices")).devices[0].automation.reason).toContain("brew install");
  });

  it("cannot allow notifications", async () => {
    const change = { appId: SAMPLE, action: "grant", permissions: ["notifications"] };
    await expect(mac.tool("setPermission", change)).rejects.toMatchObject(UNSUPPORTED);
  });
});
