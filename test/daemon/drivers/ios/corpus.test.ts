import { fromBinary, fromJson, toBinary } from "@bufbuild/protobuf";
import { expect, it } from "vitest";
import { file_idb } from "../../../../daemon/drivers/ios/idb/generated/idb_pb.js";
import {
  applicationOf,
  boundsOf,
  descendants,
  parseNodes,
  toElement,
} from "../../../../daemon/drivers/ios/screen/accessibility.js";
import { childlessBars } from "../../../../daemon/drivers/ios/screen/bars.js";
import { exactCenterOf } from "../../../../daemon/drivers/ios/screen/geometry.js";
import { markKeyboard } from "../../../../daemon/drivers/ios/screen/keyboard.js";
import { parseAppList } from "../../../../daemon/drivers/ios/simctl/apps.js";
import {
  creatableModels,
  isAvailable,
  parseListing,
  usableSimulators,
} from "../../../../daemon/drivers/ios/simctl/listing.js";
import { describeCorpus, readCorpus } from "../../../rig/needs.js";

function tree(name: string) {
  const [node] = parseNodes(readCorpus("ios/accessibility", `${name}.json`));
  return toElement(node, boundsOf(node));
}

const depthOf = (element) => 1 + Math.max(0, ...element.children.map(depthOf));
const fixedSize = { width: 402, height: 874 };
const upright = { size: fixedSize, fixedSize, rotation: 0 } as const;

describeCorpus("captured iOS output", () => {
  it("has the companion's bytes for every message that our proto declares", () => {
    const vectors = JSON.parse(readCorpus("ios/idb-wire-vectors.json"));
    const checked = vectors.filter(({ type, value, hex }) => {
      const schema = file_idb.messages.find(({ typeName }) => typeName === type);
      if (!schema) return false;
      const message = fromJson(schema, value);
      expect(Buffer.from(toBinary(schema, message)).toString("hex"), type).toBe(hex);
      expect(fromBinary(schema, new Uint8Array(Buffer.from(hex, "hex")))).toEqual(message);
      return true;
    });
    expect(checked.length).toBe(vectors.length);
  });

  it.each([
    ["xcode9-beta", 9, 57, 20, 15, [], 3, 24],
    ["xcode10.1", 24, 215, 79, 70, ["595A086C-DA30-4B75-806E-3D8253ED6A56 iPhone 6 9.3"], 7, 39],
    ["xcode11.3", 28, 246, 38, 26, [], 8, 50],
    ["xcode14-beta", 10, 71, 41, 35, [], 4, 78],
    [
      "xcode27-private-set-booted",
      4,
      1,
      1,
      1,
      ["425BD068-3D87-4F27-BE58-EB56A58B2C3A DeviceHubPro-UI-core-renamed 27.0"],
      0,
      0,
    ],
    ["xcode27-empty-set", 4, 0, 0, 0, [], 0, 0],
  ])("lists %s", (name, keys, devices, available, usable, booted, runtimes, types) => {
    const listing = parseListing(readCorpus("ios/simctl-list", `${name}.json`));
    const all = Object.values(listing.devices).flat();
    const simulators = usableSimulators(listing.devices, listing);
    expect([
      Object.keys(listing.devices).length,
      all.length,
      all.filter(isAvailable).length,
      simulators.length,
    ]).toEqual([keys, devices, available, usable]);
    expect([listing.runtimes.length, listing.devicetypes.length]).toEqual([runtimes, types]);
    const running = simulators.filter(({ state }) => state === "Booted");
    expect(running.map(({ udid, name, osVersion }) => `${udid} ${name} ${osVersion}`)).toEqual(booted);
  });

  it("offers each model once when two runtimes share an identifier", () => {
    const listing = parseListing(readCorpus("ios/simctl-list/xcode15-runtimes-only.json"));
    expect([listing.runtimes.length, new Set(listing.runtimes.map(({ identifier }) => identifier)).size]).toEqual([
      9, 8,
    ]);
    const models = creatableModels(listing).map(({ name, osVersion }) => `${name} ${osVersion}`);
    expect(models).toContain("iPhone 8 16.1");
    expect(new Set(models).size).toBe(models.length);
  });

  it.each([
    ["ios18.4-excerpt", ["com.apple.Bridge system Watch 1.0", "com.apple.webapp system Web 8621.1.15.10.7"]],
    ["ios18.3-user-app-excerpt", [".xctrunner user WebDriverAgentRunner-Runner 1"]],
    ["xcode27-ios27.0-excerpt", ["com.apple.Bridge system Watch 1.0", "com.apple.CarPlayApp system CarPlay 1"]],
  ])("lists the apps of %s", async (name, expected) => {
    // Without the short version, which is preferred, the bundle's version shows.
    const text = readCorpus("ios/simctl-listapps", `${name}.txt`).replaceAll("CFBundleShortVersionString", "Other");
    const apps = await parseAppList(text);
    expect(apps.map(({ appId, type, name, version }) => `${appId} ${type} ${name} ${version}`)).toEqual(expected);
  });

  it("gives an app's short version where it has one", async () => {
    const entry = readCorpus("ios/simctl-listapps/xcode27-appinfo-user-app.txt");
    expect(await parseAppList(`{ app = ${entry}; }`)).toMatchObject([
      { type: "user", name: "AQA Fixture", version: "1.2" },
    ]);
  });

  it.each([
    ["idb-nested-form", [5, 2, 1, 3, 4], "Tap Me", 201.2, 427.8],
    ["idb-nested-controls", [18, 3, 6, 13, 11], "Decrement", 104.5, 215],
    ["idb-point-settings", [1, 1, 1, 1, 1], "General", 201, 286],
    ["simuse-nested-settings-ja", [22, 3, 6, 18, 2], "戻る", 38, 100],
    ["simuse-nested-keyboard-ja", [57, 3, 41, 52, 8], "戻る", 28, 84],
  ])("reads %s", (name, counts, label, x, y) => {
    const root = tree(name);
    const all = [root, ...descendants(root)];
    const buttons = all.filter(({ role }) => role === "button");
    const labelled = all.filter(({ role, label, text }) => label || (role !== "field" && text));
    expect([all.length, depthOf(root), buttons.length, labelled.length, all.filter(({ id }) => id).length]).toEqual(
      counts,
    );
    const center = exactCenterOf(buttons.find((button) => button.label === label).bounds);
    expect(center).toEqual({ x: expect.closeTo(x, 1), y: expect.closeTo(y, 1) });
  });

  it("takes the lone 0×0 node for an unreadable screen", () => {
    expect(applicationOf(parseNodes(readCorpus("ios/accessibility/idb-flat-unreadable-ios26.2.json")))).toBeUndefined();
  });

  it("finds the keyboard with its suggestions, and leaves the app's buttons and the status bar alone", () => {
    const root = tree("simuse-nested-keyboard-ja");
    const keyboard = markKeyboard(root, upright);
    expect(keyboard).toEqual({ left: 0, top: 538, right: 402, bottom: 874 });
    const labels = (role: string) => root.children.filter((child) => child.role === role).map(({ label }) => label);
    expect(labels("button")).toEqual(["戻る", "閉じる"]);
    expect(labels("key")).toHaveLength(37);
    expect(childlessBars(root, keyboard)).toEqual([]);
    expect(markKeyboard(tree("idb-nested-controls"), upright)).toBeUndefined();
  });

  it("finds the bars that came back childless", () => {
    const names = (name: string) => childlessBars(tree(name)).map(({ id, label }) => id ?? label);
    expect(names("idb-nested-controls")).toEqual(["the-segmented", "Tab Bar"]);
    expect(names("simuse-nested-settings-ja")).toEqual([]);
  });
});
