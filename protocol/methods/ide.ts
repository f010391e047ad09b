import { z } from "zod";
import { defineMethods, sessionId } from "../define.js";
import { featureFlag, flagConfig } from "../flags.js";
import { platform } from "../models/device.js";
import { navigationTools } from "../tools/navigation.js";
import { keyValueEdit, keyValueEntry, keyValueFile, keyValueKey } from "../tools/storage.js";
import { toolResult } from "./mcp.js";

const device = {
  deviceId: z.string().min(1),
  sessionUuid: sessionId.optional().describe("Needed when the device is leased"),
};
const artifact = z.object({ expectedSha256: z.string(), url: z.string() });
const edited = keyValueEdit.extend({ success: z.literal(true) });

export const ideMethods = defineMethods({
  "ide/status": {
    description: "The version, and the programs that drive devices: Android's on-device server and iOS's companion.",
    input: z.object({}),
    output: z.object({
      version: z.string(),
      releaseVersion: z.string().describe("handset's, as version is"),
      android: z.object({
        accessibilityService: artifact.describe(
          "The appium-uiautomator2-server APK that handset ships, with a file: URL. Empty strings if it is not installed",
        ),
        ctrlProxy: artifact.describe("The same, by its newer name"),
      }),
      ios: z.object({
        xcTestService: artifact
          .extend({ expectedAppHash: z.string().describe("Always empty") })
          .describe("The idb_companion 1.1.8 archive, with the hash from its Homebrew formula"),
      }),
    }),
  },
  "ide/updateService": {
    description:
      "Installs or upgrades Android's on-device server by checksum, or restarts a simulator's companion or the WebDriverAgent that handset runs. Other devices answer unsupported.",
    timeoutMs: 180_000,
    input: z.object({ ...device, platform }),
    output: z.object({
      success: z.boolean(),
      message: z.string(),
      status: z.object({
        status: z.enum(["installed", "upgraded", "compatible", "restarted", "failed"]),
        error: z.string().optional(),
      }),
    }),
  },
  "ide/setKeyValue": {
    description: "As the tool setKeyValue.",
    input: z.object({ ...device, ...keyValueEntry }),
    output: edited,
  },
  "ide/removeKeyValue": {
    description: "As the tool removeKeyValue.",
    input: z.object({ ...device, ...keyValueKey }),
    output: edited,
  },
  "ide/clearKeyValueFile": {
    description: "As the tool clearKeyValueFile.",
    input: z.object({ ...device, ...keyValueFile }),
    output: edited,
  },
  "ide/getNavigationGraph": {
    description: "The result of the tool getNavigationGraph, as tools/call gives it.",
    input: navigationTools.getNavigationGraph.input,
    output: toolResult,
  },
  "ide/listFeatureFlags": {
    description: "The feature flags and their settings.",
    input: z.object({}),
    output: z.object({ flags: z.array(featureFlag) }),
  },
  "ide/setFeatureFlag": {
    description: "Sets a feature flag, which stays set across restarts.",
    input: z.object({
      key: z.string().describe("debugMode stands for debug"),
      enabled: z.boolean(),
      config: flagConfig
        .nullish()
        .describe("Replaces the stored one, which is otherwise kept; null clears it. No flag reads it"),
    }),
    output: featureFlag,
  },
});
