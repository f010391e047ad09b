import { z } from "zod";
import { defineTools, inputPath, onDevice, outputPath, pageInput, pageOutput, resultPath } from "../define.js";
import { MAX_TIMEOUT_MS } from "../envelope.js";
import { appId, argument, environment } from "../models/apps.js";
import { testResult } from "../models/diagnostics.js";

const bundleId = appId.describe("From installTestBundle");
const testNames = z.array(argument.min(1)).max(10_000).optional();

export const developerTools = defineTools({
  installTestBundle: {
    group: "developer",
    description: "Installs an XCTest bundle.",
    effect: "changes",
    needs: ["installTestBundle"],
    timeoutMs: 600_000,
    input: onDevice({ path: inputPath.describe("An .xctest bundle") }),
    output: z.object({ message: z.string(), bundleId: z.string() }),
  },
  listTestBundles: {
    group: "developer",
    description: "Lists the installed XCTest bundles.",
    effect: "reads",
    needs: ["listTestBundles"],
    input: onDevice(pageInput),
    output: z.object({ bundles: z.array(z.object({ bundleId: z.string(), name: z.string() })), ...pageOutput }),
  },
  listTests: {
    group: "developer",
    description: "Lists the tests of an installed XCTest bundle.",
    effect: "reads",
    needs: ["listTests"],
    timeoutMs: 120_000,
    input: onDevice({ bundleId, appPath: inputPath.optional().describe("The .app that hosts them"), ...pageInput }),
    output: z.object({ tests: z.array(z.string()), ...pageOutput }),
  },
  runTests: {
    group: "developer",
    description: "Runs an installed XCTest bundle. Each result is sent as progress. A crash fails the run.",
    effect: "changes",
    needs: ["runTests"],
    concurrent: true,
    timeoutMs: 3_600_000,
    input: onDevice({
      bundleId,
      mode: z.enum(["logic", "application", "ui"]).optional().describe("By default, what appId and hostAppId imply"),
      appId: appId.optional().describe("The app under test"),
      hostAppId: appId.optional().describe("The runner app of UI tests"),
      only: testNames.describe("Run only these: Class or Class/method"),
      skip: testNames.describe("Leave these out"),
      args: z.array(argument).max(256).optional().describe("Arguments of the test process"),
      env: environment.optional(),
      junitPath: outputPath
        .optional()
        .describe("Where the JUnit report goes, replacing one; among the artifacts by default"),
    }),
    output: z.object({
      message: z.string(),
      passed: z.number(),
      failed: z.number().describe("With those that crashed"),
      skipped: z.number(),
      failures: z.array(testResult).describe("The first 100"),
      junitPath: resultPath,
    }),
  },
  debugServer: {
    group: "developer",
    description: "Starts, stops or asks after a debug server for an app. It stops with the lease.",
    effect: "changes",
    needs: ["debugServer"],
    timeoutMs: 120_000,
    input: onDevice({
      action: z.enum(["start", "status", "stop"]),
      appId: appId.optional().describe("For start: an app that was installed as debuggable"),
    }),
    output: z.object({
      message: z.string(),
      running: z.boolean(),
      lldbCommands: z.array(z.string()).describe("These attach lldb"),
    }),
  },
  installDylib: {
    group: "developer",
    description: "Installs a dynamic library, for apps to load.",
    effect: "changes",
    needs: ["installDylib"],
    timeoutMs: 600_000,
    input: onDevice({ path: inputPath.describe("A .dylib") }),
    output: z.object({ message: z.string(), name: z.string() }),
  },
  forwardPort: {
    group: "developer",
    description: "Serves a device's TCP port on a Unix socket, named in the first progress item, until cancelled.",
    effect: "changes",
    needs: ["connectPort"],
    concurrent: true,
    timeoutMs: MAX_TIMEOUT_MS,
    input: onDevice({ port: z.number().int().min(1).max(65_535).describe("On the device") }),
    output: z.object({}),
  },
});
