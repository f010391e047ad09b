import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { SERVER_APK_PATH, TEST_APK_PATH } from "appium-uiautomator2-server";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { addressFromEnv, isLocal } from "../../../../daemon/drivers/android/adb/address.js";
import { sh } from "../../../../daemon/drivers/android/adb/command.js";
import { parseDeviceList } from "../../../../daemon/drivers/android/adb/device-list.js";
import { packageOfApk } from "../../../../daemon/drivers/android/apps/manifest.js";
import { androidServiceArtifact } from "../../../../daemon/drivers/android/artifact.js";
import { splitForInput } from "../../../../daemon/drivers/android/input/text.js";
import { applyEdit, parsePreferences } from "../../../../daemon/drivers/android/preferences/document.js";
import { composeScreen } from "../../../../daemon/drivers/android/screen/compose.js";
import { parseMetrics } from "../../../../daemon/drivers/android/screen/display.js";
import { findHierarchy, parseHierarchy } from "../../../../daemon/drivers/android/screen/hierarchy.js";
import { parseBars, parseForeground, parseKeyboard } from "../../../../daemon/drivers/android/screen/window-state.js";
import { descend } from "../../../../daemon/screen/tree.js";
import { describeCorpus, readCorpus } from "../../../rig/needs.js";

const metrics = { width: 1080, height: 2400, density: 2.625 };
const fixture = (name: string) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8");
const screenOf = (output: string, more = {}) =>
  composeScreen(parseHierarchy(findHierarchy(output)), { metrics, ...more });

describe("the adb server's address", () => {
  it.each([
    [{}, { port: 5037 }, true],
    [{ ANDROID_ADB_SERVER_PORT: "6000" }, { port: 6000 }, true],
    [{ ANDROID_ADB_SERVER_ADDRESS: "lab", ANDROID_ADB_SERVER_PORT: "6000" }, { host: "lab", port: 6000 }, false],
    [{ ADB_SERVER_SOCKET: "tcp:7000", ANDROID_ADB_SERVER_PORT: "6000" }, { port: 7000 }, true],
    [{ ADB_SERVER_SOCKET: "tcp:localhost:7000" }, { port: 7000 }, true],
    [{ ADB_SERVER_SOCKET: "tcp:127.0.0.1:7000" }, { host: "127.0.0.1", port: 7000 }, false],
    [{ ADB_SERVER_SOCKET: "tcp:[::1]:7000" }, { host: "::1", port: 7000 }, false],
    [{ ADB_SERVER_SOCKET: "localfilesystem:/run/adb" }, { path: "/run/adb" }, true],
  ])("is read from %j as adb reads it", (env, address, local) => {
    expect(addressFromEnv(env)).toEqual(address);
    expect(isLocal(address)).toBe(local);
  });

  it("names the variable that is wrong", () => {
    expect(() => addressFromEnv({ ANDROID_ADB_SERVER_PORT: "70000" })).toThrow(/ANDROID_ADB_SERVER_PORT.*70000/);
    expect(() => addressFromEnv({ ADB_SERVER_SOCKET: "5037" })).toThrow(/ADB_SERVER_SOCKET.*tcp:PORT/);
  });
});

describe("adb's list of devices", () => {
  it("survives spaces in serials and states", () => {
    const denied =
      "no permissions (user in plugdev group; are your udev rules wrong?); see [http://developer.android.com/tools/device.html]";
    const lines = [
      "emulator-5554          device product:sdk model:sdk_gphone64 device:emu64a transport_id:1",
      "(no serial number)     unauthorized usb:1-2 transport_id:2\r",
      `0123456789             ${denied} usb:1-3 transport_id:3`,
      "adb-R5C-x (2)._adb-tls-connect._tcp offline transport_id:14",
      "old\tdevice",
      "",
    ];
    expect(parseDeviceList(lines.join("\n"))).toEqual([
      { serial: "emulator-5554", state: "device", model: "sdk gphone64", transportId: "1" },
      { serial: "(no serial number)", state: "unauthorized", transportId: "2" },
      { serial: "0123456789", state: denied, transportId: "3" },
      { serial: "adb-R5C-x (2)._adb-tls-connect._tcp", state: "offline", transportId: "14" },
      { serial: "old", state: "device" },
    ]);
  });
});

describe("commands", () => {
  it("reach a real shell as the very words that were given", () => {
    const word = fc.string({ unit: fc.constantFrom(..."a '\"\\$`;&|<>(){}[]*?!#~=%\n\t-é😀") });
    fc.assert(
      fc.property(fc.array(word, { minLength: 1, maxLength: 30 }), (words) => {
        const printed = execFileSync("sh", ["-c", String(sh`printf '%s\\0' ${words}`)], { encoding: "utf8" });
        expect(printed.split("\0").slice(0, -1)).toEqual(words);
      }),
      { numRuns: 25 },
    );
  });

  it("refuse a NUL, which would cut them short", () => {
    expect(() => sh`input text ${"a\0b"}`).toThrow(/NUL/);
  });

  it("never give `input text` a %s", () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom("%", "s", " ") }), (text) => {
        const parts = splitForInput(text);
        expect(parts.join("")).toBe(text);
        expect(parts.filter((part) => part.includes("%s"))).toEqual([]);
      }),
    );
  });
});

describe("hierarchies", () => {
  it("are read from a dump, between status lines", () => {
    const screen = screenOf(fixture("dump.xml"));
    expect(screen).toMatchObject({ width: 2400, height: 1080, rotation: 1, appId: "com.example.shop" });
    const [title, email, password, remember, gone] = screen.roots[0].children;
    expect(title).toMatchObject({ role: "text", text: 'Say "hi" & wave\n👋 😀\x1b', id: "com.example.shop:id/title" });
    expect(email).toMatchObject({ role: "field", hint: "Email", focused: true });
    expect(email.text).toBeUndefined();
    expect(password).toMatchObject({ role: "field", password: true, text: "•••" });
    expect(remember).toMatchObject({ role: "checkbox", label: "Remember me", checked: true, disabled: true });
    expect(gone).toMatchObject({ role: "radio", bounds: { left: 207, top: 354, right: 969, bottom: -93 } });
  });

  it.each([
    ["Enter your password", { hint: "Enter your password", text: undefined }],
    ["password1", { hint: undefined, text: "password1" }],
  ])("tell a password's placeholder from its text in a dump that has no hints: %s", (shown, expected) => {
    const field = `<node class="android.widget.EditText" password="true" text="${shown}" bounds="[0,0][1080,2400]" />`;
    const [{ hint, text }] = parseHierarchy(`<hierarchy rotation="0">${field}</hierarchy>`).windows;
    expect({ hint, text }).toEqual(expected);
  });

  it("are read from the server, back to front, with the keyboard and the status bar set apart", () => {
    const screen = screenOf(fixture("source.xml"), { keyboardApp: "com.example.keys" });
    expect(screen).toMatchObject({ height: 2400, appId: "com.example.shop", keyboard: { top: 1600, bottom: 2400 } });
    expect(screen.roots.map(({ role }) => role)).toEqual(["text", "group", "list"]);
    expect(screen.roots[1].children.map(({ text, hint }) => [text, hint])).toEqual([
      [undefined, "City"],
      ["Town", "Town"],
    ]);
  });

  it.each([
    ["views", ["2", "1"], [2, 1]],
    ["parts that say nothing", ["0", "0"], [undefined, undefined]],
    ["the parts of recent Compose", ["0", "1", "3"], [0, 1, 3]],
    ["a view that was never laid out", ["2", "0"], [2, undefined]],
  ])("give the drawing order of %s", (_what, orders, layers) => {
    const children = orders.map((order) => `<node drawing-order="${order}" />`).join("");
    const [root] = screenOf(`<hierarchy><node drawing-order="0">${children}</node></hierarchy>`).roots;
    expect([root.layer, root.children.map(({ layer }) => layer)]).toEqual([undefined, layers]);
  });

  it("give a taskbar as the strip of its buttons, and its handle as nothing", () => {
    const barsWith = (view: string) => {
      const facts = 'package="com.android.launcher3" resource-id="com.android.launcher3:id/taskbar_container"';
      const { roots, systemBars } = screenOf(
        `<hierarchy><node ${facts} bounds="[0,1900][1080,2400]"><node ${view} bounds="[400,2274][680,2400]" /></node></hierarchy>`,
      );
      expect(roots).toEqual([]);
      return systemBars;
    };
    expect(barsWith('clickable="true"')).toEqual([{ left: 0, top: 2274, right: 1080, bottom: 2400 }]);
    expect(barsWith('resource-id="com.android.launcher3:id/stashed_handle"')).toBeUndefined();
  });

  it("put a Material sheet in front of the view that closes it, with no drawing order", () => {
    const views = '<node resource-id="a:id/touch_outside" /><node resource-id="a:id/design_bottom_sheet" />';
    const [root] = screenOf(`<hierarchy><node>${views}</node></hierarchy>`).roots;
    expect(root.children.map(({ layer }) => layer)).toEqual([0, 1]);
  });

  it("give a floating keyboard as its keys alone, and a maker's empty edge as a bar", () => {
    const keys = [900, 1050, 1200, 1350].map(
      (top) => `<node clickable="true" bounds="[20,${top}][170,${top + 150}]" />`,
    );
    const windows = [
      '<node package="gesture" bounds="[0,100][40,2400]" />',
      `<node package="a.inputmethod.b" bounds="[0,900][1080,2400]">${keys.join("")}</node>`,
      '<node package="app" bounds="[0,0][1080,2400]" />',
    ];
    expect(screenOf(`<hierarchy>${windows.join("")}</hierarchy>`)).toMatchObject({
      keyboard: { left: 20, top: 900, right: 170, bottom: 1500 },
      systemBars: [{ right: 40 }],
      roots: [{ appId: "app" }],
    });
  });

  it("are accepted only whole and well formed", () => {
    expect(findHierarchy(fixture("dump.xml").slice(0, 900))).toBeUndefined();
    expect(() => screenOf("<hierarchy><node></hierarchy>")).toThrow(/damaged/);
  });

  it("show trouble only for the system's own dialog", () => {
    const dialog = (appId: string) =>
      `<hierarchy><node package="${appId}"><node resource-id="android:id/aerr_close" /></node></hierarchy>`;
    expect(screenOf(dialog("android")).trouble.kind).toBe("crashed");
    expect(screenOf(dialog("com.example.shop")).trouble).toBeUndefined();
  });
});

describe("the window manager's state", () => {
  it.each([
    "AppWindowToken{5cd8eb9 token=Token{a45c880 ActivityRecord{d8d4103 u0 com.a/.Main t12}}}",
    "ActivityRecord{1f72345 u0 com.a/.Main t12}",
    "ActivityRecord{1f72345 u0 com.a/.Main} t12}",
    "ActivityRecord{1f72345 u10 com.a/com.a.Main t12}",
  ])("names the app in %s", (record) => {
    const otherDisplay = "  mCurrentFocus=null\n  mFocusedApp=ActivityRecord{1 u0 com.b/.Idle t3}\n";
    const dump = `${otherDisplay}  mCurrentFocus=Window{5 u0 NotificationShade}\n  mFocusedApp=${record}\n`;
    expect(parseForeground(dump)).toEqual({ appId: "com.a", activity: "com.a.Main" });
  });

  it("may name no app", () => {
    expect(parseForeground("  mCurrentFocus=null\n  mFocusedApp=null\n")).toBeUndefined();
  });

  it("lets an override win over the physical size and density", () => {
    const text = "Physical size: 1440x3120\nOverride size: 1080x2340\nPhysical density: 560\nOverride density: 400\n";
    expect(parseMetrics(text)).toEqual({ width: 1080, height: 2340, density: 2.5 });
  });
});

describe("preference files", () => {
  const valuesOf = (xml: string) => parsePreferences(xml).map(({ key, value }) => [key, value]);

  it("give back any key and text that was set", () => {
    const text = fc.string({ unit: fc.constantFrom(..."a &<>\"'#0;_\0\x1b\r\n\té😀\uffff") });
    fc.assert(
      fc.property(text, text, (key, value) => {
        expect(valuesOf(applyEdit([], { kind: "set", key, type: "STRING", value }))).toEqual([[key, value]]);
        const set = JSON.stringify([value]);
        expect(valuesOf(applyEdit([], { kind: "set", key, type: "STRING_SET", value: set }))).toEqual([[key, set]]);
      }),
    );
  });

  it("keep every other entry as it was written", () => {
    const kept = [
      '<string name="😀">a&#0;b\n    </string>',
      '<float name="f" value="1.0E10" />',
      '<null name="n" />',
      '<int-array name="a" num="1"><item value="1" /></int-array>',
      '<set name="t" />',
    ];
    const entries = parsePreferences(`<map>\r\n<int name="i" value="1" />${kept.join("\r\n")}</map>`);
    const edited = applyEdit(entries, { kind: "set", key: "i", type: "LONG", value: "9223372036854775807" });
    expect(parsePreferences(edited).map(({ source }) => source)).toEqual([
      '<long name="i" value="9223372036854775807" />',
      ...kept,
    ]);
  });

  it.each(["", "<map>", "<list />", '<map><int name="a" value="1"></map>'])("do not parse as %j", (xml) => {
    expect(() => parsePreferences(xml)).toThrow();
  });
});

describe("the shipped APKs", () => {
  it("have the package names that their manifests give", async () => {
    expect(await packageOfApk(SERVER_APK_PATH)).toBe("io.appium.uiautomator2.server");
    expect(await packageOfApk(TEST_APK_PATH)).toBe("io.appium.uiautomator2.server.test");
  });

  it("are reported by the hash of the file at their URL", async () => {
    const { expectedSha256, url } = await androidServiceArtifact();
    expect(
      createHash("sha256")
        .update(readFileSync(new URL(url)))
        .digest("hex"),
    ).toBe(expectedSha256);
  });
});

describeCorpus("real captures", () => {
  it.each([
    ["uiautomator/map-compose-big", 170, "2,424 results", [427, 2035, 654, 2085]],
    ["uiautomator/leading-status-line", 51, "Create an account", [130, 1284, 949, 1394]],
    ["uiautomator/react-native-settings", 72, "MAC GATEWAY OPS", [48, 1738, 1032, 1791]],
    ["uiautomator/react-native-settings", 72, "Pair Hermes Relay", [207, 354, 969, 93]],
    ["uiautomator/flutter-file-tree", 51, "README.md", [0, 2242, 1080, 2320]],
    ["uiautomator/compose-form-emoji", 75, "🔊 Listen", [403, 1376, 464, 1437]],
    ["uiautomator/compose-single-quoted", 55, "Start Measurement", [389, 1166, 779, 1221]],
    ["uiautomator/launcher-all-apps", 46, "Calendar", [42, 749, 291, 1054]],
    ["uiautomator/compose-chat-cjk", 32, "美国首都在哪里", [728, 577, 1001, 635]],
    ["uiautomator/compose-empty-field", 27, "Local Agent", [43, 94, 349, 162]],
    ["uiautomator/webview-dashboard", 123, "Homework Dashboard", [90, 90, 866, 196]],
    ["uiautomator2-source/launcher-home", 33, "Thu, Aug 21", [83, 202, 363, 264]],
    ["uiautomator2-source/settings-top", 79, "Battery", [198, 1041, 343, 1100]],
    ["uiautomator2-source/settings-date-ja", 51, "タイムゾーン", [66, 1216, 1036, 1269]],
    ["uiautomator2-source/anr-dialog", 12, "Close app", [72, 1016, 1008, 1148]],
  ])("%s has %i elements, among them %s", (name, count, words, [left, top, right, bottom]) => {
    const screen = screenOf(readCorpus("android", `${name}.xml`));
    const elements = [...descend(screen.roots)];
    expect(elements).toHaveLength(count);
    expect(screen.rotation).toBe(0);
    const found = elements.find((element) => element[/flutter|emoji/.test(name) ? "label" : "text"] === words);
    expect(found.bounds).toEqual({ left, top, right, bottom });
    const trouble = { kind: "not_responding", message: "Settings isn't responding" };
    expect(screen.trouble).toEqual(name.endsWith("anr-dialog") ? trouble : undefined);
  });

  it("name the app in front only up to Android 9", () => {
    const settings = { appId: "com.android.settings", activity: "com.android.settings.Settings" };
    const found = ["api28", "api29", "api34", "api36", "popup"].map((name) =>
      parseForeground(readCorpus("android/dumpsys", `window-windows-${name}.txt`)),
    );
    expect(found).toEqual([settings, undefined, undefined, undefined, undefined]);
  });

  it.each([
    ["api28", { left: 0, top: 189, right: 1080, bottom: 2400 }],
    ["api29", undefined],
    ["api34", { left: 0, top: 2274, right: 1080, bottom: 2400 }],
    ["api36", { left: 331, top: 2035, right: 1744, bottom: 2152 }],
    ["popup", { left: 0, top: 136, right: 840, bottom: 262 }],
  ])("%s has a keyboard only once its window is visible", (name, region) => {
    const dump = readCorpus("android/dumpsys", `window-windows-${name}.txt`);
    expect(parseKeyboard(dump)).toBeUndefined();
    expect(parseKeyboard(dump.replaceAll("isVisible=false", "isVisible=true"))).toEqual(region);
  });

  it.each([
    ["api28", ["0,0,126,1080", "0,0,2400,63"]],
    ["api29", ["0,2274,1080,2400", "0,0,1080,63"]],
    ["api34", ["0,0,1080,63"]],
    ["api36", ["0,0,2076,136"]],
  ])("%s has bars that take touches at %j", (name, boxes) => {
    const bars = parseBars(readCorpus("android/dumpsys", `window-windows-${name}.txt`));
    expect(bars.map((bar) => Object.values(bar).join())).toEqual(boxes);
  });

  it("keep a long above 2^53, and a set", () => {
    const entries = parsePreferences(readCorpus("android/shared-prefs/reader-app-sets-and-longs.xml"));
    const counts = ["BOOLEAN", "INT", "LONG", "STRING_SET", "STRING"].map(
      (name) => entries.filter(({ type }) => type === name).length,
    );
    expect([entries.length, ...counts]).toEqual([18, 6, 3, 3, 2, 4]);
    const value = (name: string) => entries.find(({ key }) => key === name).value;
    expect(value("__APP_STATE_last_catalogue_source")).toBe("5746834068092446709");
    expect(JSON.parse(value("source_languages"))).toEqual(["all", "ja", "en"]);
    expect(parsePreferences(applyEdit(entries, { kind: "remove", key: "absent" }))).toEqual(entries);
  });

  it("include Flutter's preferences", () => {
    const entries = parsePreferences(readCorpus("android/shared-prefs/flutter-basic.xml"));
    expect(entries.map(({ type }) => type).sort()).toEqual(["BOOLEAN", "LONG", "STRING"]);
    expect(entries.find(({ key }) => key === "flutter.isDarkmode").value).toBe("false");
  });
});
