import { z } from "zod";
import { defineTools, hostPath, onDevice } from "../define.js";
import { buildName, buildReport, gradleModule, gradleVariant } from "../models/build.js";
import { environmentName } from "../models/environment.js";
import { TOOLCHAIN_VARIABLES } from "../models/toolchain.js";
import { appTools } from "./apps.js";

const BUILD_TIMEOUT_MS = 30 * 60_000;
const launchInput = appTools.launchApp.input.shape;

const building = {
  path: hostPath.describe("The project, or any folder in it"),
  scheme: buildName.optional().describe("Xcode: needed when there are several"),
  configuration: buildName.optional().describe("Xcode: such as Release"),
  module: gradleModule.optional().describe("Gradle: such as app"),
  variant: gradleVariant.optional().describe("Gradle: debug by default"),
  environment: environmentName.optional().describe("One of .handset/config.json, in place of its default"),
  clean: z.boolean().optional().describe("Clean first"),
  dryRun: z.boolean().optional().describe("Only list the commands"),
  streamLog: z.boolean().optional().describe("Send the output as progress"),
  toolchainEnv: z
    .partialRecord(z.enum(TOOLCHAIN_VARIABLES), z.string().regex(/^[^\0]*$/))
    .optional()
    .describe(`Where the caller's shell finds its toolchains. The CLI passes its ${TOOLCHAIN_VARIABLES.join(", ")}`),
};

// They have no `needs`: the project decides the platform, and so the device, and a plain build needs no device.
export const buildTools = defineTools({
  buildApp: {
    group: "build",
    description: "Builds an Xcode or Gradle project. Errors and warnings come back with their file and line.",
    effect: "changes",
    timeoutMs: BUILD_TIMEOUT_MS,
    input: onDevice(building),
    output: buildReport,
  },
  buildAndLaunch: {
    group: "build",
    description: "Builds an Xcode or Gradle project, installs the app on the device and starts it afresh.",
    effect: "changes",
    timeoutMs: BUILD_TIMEOUT_MS,
    input: onDevice({
      ...building,
      args: launchInput.args,
      env: launchInput.env,
      installOnly: z.boolean().optional().describe("Leave the launch to a later call, such as launchConsole"),
    }),
    output: buildReport.extend({
      pid: z.number().optional(),
      launch: z
        .object({ args: launchInput.args, env: launchInput.env })
        .optional()
        .describe("With installOnly: what the environment gives a launch"),
    }),
  },
  testApp: {
    group: "build",
    description:
      "Builds an Xcode or Gradle project and runs its tests on the device. Failures come with file and line.",
    effect: "changes",
    timeoutMs: 2 * BUILD_TIMEOUT_MS,
    input: onDevice({
      ...building,
      only: z
        .array(buildName)
        .max(500)
        .optional()
        .describe("Xcode: Target/Class/method or a start of it. Gradle: com.example.Class or com.example.Class#method"),
      testPlan: buildName.optional().describe("Xcode: the scheme's default, when absent"),
      unit: z.boolean().optional().describe("Gradle: run the local unit tests, which need no device"),
    }),
    output: buildReport,
  },
});
