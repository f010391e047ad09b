import { beforeEach, describe, expect } from "vitest";
import { NEWEST } from "../../../rig/ios/generation.js";
import { it, macForSuite, SAMPLE } from "./helpers.js";

const US = "en_US@sw=QWERTY;hw=Automatic";
const FRENCH = "fr_FR@sw=AZERTY-French;hw=Automatic";
const BRITISH = "en_GB@sw=QWERTY;hw=Automatic";
const GERMAN = "de_DE@sw=QWERTZ-German;hw=Automatic";
const USERS = "the user’s own ✂️";
const ASCII = String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 32 + index));

describe("typing on a simulator", () => {
  const mac = macForSuite();
  const set = (conditions) => mac.rig.set(mac.deviceId, conditions);
  const type = (text: string, elementId = "email", more = {}) =>
    mac.tool("inputText", { text, field: { elementId }, ...more });

  beforeEach(async () => {
    await mac.rig.clearFaults();
    await set({ keyboards: [US], pasteDelayMs: 0, otherPasteboard: null, unreadable: null });
    await mac.tool("launchApp", { appId: SAMPLE, coldBoot: true });
    if ((await mac.inspect()).clipboard !== USERS) await mac.tool("clipboard", { action: "copy", text: USERS });
    await mac.rig.forget();
  });

  it("uses keys alone for what a US keyboard types faithfully", async () => {
    const text = ASCII.replace(/['"]/g, "");
    expect(await type(text)).toMatchObject({ verified: true });
    expect(await mac.inspect()).toMatchObject({ focusedText: text, held: [] });
    expect(await mac.rig.calls("simctl pbcopy")).toEqual([]);
  });

  it.each([`it's "quoted" -- %s $(id) \`x\``, "Crème brûlée 日本語 👩‍👩‍👧", "x".repeat(5000)])(
    "pastes %#, and puts the pasteboard back",
    async (text) => {
      expect(await type(text)).toMatchObject({ verified: true });
      expect(await mac.inspect()).toMatchObject({ focusedText: text, clipboard: USERS });
    },
  );

  it.each([
    [US, "crème brûlée"],
    [FRENCH, "azqwm 1,2@é"],
  ])("has the companion type on %s, where it announces that", async (keyboard, text) => {
    await set({ keyboards: [keyboard] });
    expect(await type(text)).toMatchObject({ verified: true });
    expect(await mac.inspect()).toMatchObject({ focusedText: text, held: [] });
    expect(await mac.rig.calls("simctl pbcopy")).toEqual([]);
  });

  it.each([
    ["a keyboard that composes", "ja_JP-Romaji@sw=QWERTY-Japanese;hw=Automatic", "kana"],
    ["an accent that follows its letter", US, "e\u0301"],
    ["a tab", US, "a\tb"],
  ])("pastes where the companion's keys would not give the text: %s", async (_why, keyboard, text) => {
    await set({ keyboards: [keyboard] });
    await type(text);
    expect(await mac.inspect()).toMatchObject({ focusedText: text, clipboard: USERS });
  });

  it("connects the hardware keyboard for a paste, and leaves it as it was", async () => {
    await set({ hardwareKeyboard: false });
    expect(await type("✂")).toMatchObject({ verified: true });
    expect(await mac.inspect()).toMatchObject({ focusedText: "✂", hardwareKeyboard: false });
  });

  it("keeps the line breaks of a multi-line field", async () => {
    await mac.tool("openLink", { url: "handset-sample://feedback" });
    await mac.tool("inputText", { text: "one\ntwo\n", field: { text: "Message" } });
    expect(await mac.inspect()).toMatchObject({ focusedText: "one\ntwo\n" });
  });

  it.each([[[FRENCH]], [[FRENCH, US]]])("types and clears exactly with the keyboards %j", async (keyboards) => {
    await set({ keyboards });
    await type("first");
    expect(await type("azqwm 1,2@", "email", { clear: true })).toMatchObject({ verified: true });
    expect(await mac.inspect()).toMatchObject({ focusedText: "azqwm 1,2@", appId: SAMPLE });
  });

  it("leaves the text on the pasteboard until a slow app has taken it", async () => {
    await set({ pasteDelayMs: 600 });
    await type("pass✂word", "password");
    expect(await mac.inspect()).toMatchObject({ focusedText: "pass✂word", clipboard: USERS });
  });

  it("takes a password off the pasteboard when the paste fails", async () => {
    await mac.tool("tapOn", { elementId: "password" });
    await mac.rig.fault({ on: "rpc hid", crash: "before", times: 1 });
    await expect(mac.tool("inputText", { text: "pass'word" })).rejects.toMatchObject({ code: "outcome_unknown" });
    expect(await mac.inspect()).toMatchObject({ clipboard: USERS });
    expect(JSON.stringify(await mac.rig.calls())).not.toContain("pass'word");
  });

  it("pastes nothing when the pasteboard did not take the text", async () => {
    await mac.rig.fault({ on: "simctl pbcopy", exit: 0, times: 1 });
    expect(await type("✂")).toMatchObject({ success: false, code: "action_failed" });
    expect(await mac.inspect()).toMatchObject({ focusedText: "" });
  });

  it.each([
    ["email", ""],
    ["password", ""],
    ["password", "stale"],
  ])("fails a paste into %s when the app's own pasteboard holds %j", async (field, otherPasteboard) => {
    await set({ otherPasteboard });
    const result = await type("pass✂word", field);
    expect(result).toMatchObject({ success: false, code: "text_mismatch" });
    expect(result.error).not.toContain("pass✂word");
    expect(await mac.inspect()).toMatchObject({ clipboard: USERS });
  });

  it("does not call text typed that was pasted where no field can be seen", async () => {
    await set({ otherPasteboard: "", unreadable: "always" });
    await expect(mac.tool("inputText", { text: "✂" })).rejects.toMatchObject({ code: "outcome_unknown" });
  });

  it("moves between fields with the keyboard's actions", async () => {
    await type("a@b.c", "email", { imeAction: "next" });
    await mac.tool("inputText", { text: "handset", imeAction: "go" });
    expect(await mac.inspect()).toMatchObject({ screen: "items" });
  });
});

describe("typing under Xcode 27, whose simctl copies nothing, with a companion that has no text event", () => {
  const mac = macForSuite({ ...NEWEST, companion: "1.5.2" });
  const type = (text: string, elementId = "email") => mac.tool("inputText", { text, field: { elementId } });
  const withoutDevicectl = () => mac.rig.fault({ on: "devicectl", exit: 1 });

  beforeEach(async () => {
    await mac.rig.clearFaults();
    await mac.rig.set(mac.deviceId, { keyboards: [US] });
    await mac.tool("launchApp", { appId: SAMPLE, coldBoot: true });
    await mac.rig.forget();
  });

  it("copies and pastes through devicectl, and puts the pasteboard back", async () => {
    expect(await mac.tool("clipboard", { action: "copy", text: USERS })).toMatchObject({ success: true });
    await mac.rig.forget();
    expect(await type("it's é")).toMatchObject({ verified: true });
    expect(await mac.inspect()).toMatchObject({ focusedText: "it's é", clipboard: USERS });
    expect(await mac.rig.calls("simctl pbcopy")).toEqual([]);
    expect(JSON.stringify(await mac.rig.calls())).not.toContain("it's");
  });

  it("uses keys alone on a British keyboard, but not for the key that differs", async () => {
    await mac.rig.set(mac.deviceId, { keyboards: [BRITISH] });
    expect(await type("hello@b.c")).toMatchObject({ verified: true });
    expect(await mac.rig.calls("simctl pbpaste")).toEqual([]);
    await type("#1");
    expect(await mac.inspect()).toMatchObject({ focusedText: "hello@b.c#1" });
  });

  it.each([FRENCH, GERMAN])("presses the keys of %s where no pasteboard works", async (keyboard) => {
    await mac.rig.set(mac.deviceId, { keyboards: [keyboard] });
    await withoutDevicectl();
    expect(await type("Lazy wasp, QM 42.")).toMatchObject({ verified: true });
  });

  it("presses the keys of a quote where no pasteboard works, and says so if iOS rewrites it", async () => {
    await withoutDevicectl();
    expect(await type("it's")).toMatchObject({ success: false, code: "text_mismatch" });
    await type("it's", "password");
    expect(await mac.inspect()).toMatchObject({ focusedText: "it's" });
  });

  it("types nothing of a text that has neither keys nor a pasteboard, and names the cure", async () => {
    await withoutDevicectl();
    const result = await type("ok ✂");
    expect(result).toMatchObject({ success: false, error: expect.stringContaining("devicectl list devices") });
    expect(await mac.inspect()).toMatchObject({ focusedText: "" });
  });
});

it("empties a pasteboard on which a killed daemon left a password, and keeps its lease", async ({ newMac }) => {
  const { rig, daemon, deviceId, tool, inspect } = await newMac();
  const sessionUuid = "typist";
  await tool("launchApp", { appId: SAMPLE, sessionUuid });
  await tool("tapOn", { elementId: "password", sessionUuid });
  await rig.fault({ on: "rpc hid", hang: true, times: 1 });
  await rig.forget();
  tool("inputText", { text: "pass'word", sessionUuid }).catch(() => {});
  await expect.poll(() => rig.calls("rpc hid")).toHaveLength(1);
  await daemon.kill("SIGKILL");
  expect(await inspect()).toMatchObject({ clipboard: "pass'word" });

  // The new daemon lists the simulator as booting for longer than it waits for bootstatus.
  await rig.fault({ on: "simctl bootstatus", delayMs: 8000, times: 1 });
  await daemon.start();
  await expect.poll(inspect).toMatchObject({ clipboard: "" });
  await expect.poll(async () => (await daemon.tool("listDevices")).devices[0].state).toBe("booted");
  expect(await daemon.call("daemon/sessionInfo", { sessionId: sessionUuid })).toMatchObject({
    assignedDevice: deviceId,
  });
});
