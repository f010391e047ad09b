import { z } from "zod";
import { buildName, gradleModule, gradleVariant } from "../models/build.js";
import { platform } from "../models/device.js";
import { environmentName, environmentShape } from "../models/environment.js";

const text = z.string().regex(/^[^\0]*$/, "must not hold a zero byte");
const path = text.min(1);
const named = (name: RegExp, like: string) =>
  z.record(z.string().regex(name, `must be a name such as ${like}`), text).default({});

const xcodeChoices = {
  scheme: buildName.optional().describe("Needed when the project has several"),
  configuration: buildName.optional().describe("The scheme's own, when absent"),
  target: buildName.optional().describe("The app to launch, when the scheme builds several"),
  testPlan: buildName.optional().describe("The scheme's default, when absent"),
  settings: named(/^[A-Za-z_]\w*$/, "CODE_SIGNING_ALLOWED").describe("Build settings that override the project's"),
};
const gradleChoices = {
  module: gradleModule.optional().describe("Every module is built, when absent"),
  variant: gradleVariant.optional().describe("Such as freeDebug"),
  properties: named(/^[A-Za-z_][\w.-]*$/, "api.url").describe("Project properties, as with -P"),
};

const environment = z.strictObject({
  xcode: z.strictObject(xcodeChoices).optional().describe("Overrides the file's own, and flags override it"),
  gradle: z.strictObject(gradleChoices).optional().describe("The same for Gradle"),
  ...environmentShape,
});

/** `.handset/config.json` in a project. Its paths are relative to the folder that holds `.handset`. */
export const projectConfig = z.strictObject({
  $schema: z.string().optional(),
  platform: platform.optional().describe("Which to build, where there is a project for each"),
  env: named(/^[A-Za-z_]\w*$/, "JAVA_HOME").describe(
    "Added to the build's environment. It overrides the daemon's and the CLI's variables, and an environment's variables override it",
  ),
  xcode: z
    .strictObject({
      project: path.optional().describe("An .xcworkspace, an .xcodeproj or a Package.swift"),
      ...xcodeChoices,
      parallelTesting: z
        .boolean()
        .default(false)
        .describe("Let the scheme run tests on clones of the simulator, which no lease covers"),
      derivedDataPath: path.optional().describe("In place of Xcode's own"),
    })
    .prefault({}),
  gradle: z
    .strictObject({
      project: path.optional().describe("The folder with settings.gradle"),
      ...gradleChoices,
      variant: gradleVariant.default("debug"),
    })
    .prefault({}),
  watch: z
    .strictObject({
      ignore: z
        .array(path)
        .default([])
        .describe(
          "Files and folders whose changes start no build, such as one that each build writes. Always ignored: `build`, `Build`, `DerivedData`, `Pods`, `Carthage`, `node_modules`, `xcuserdata`, names that begin with a dot, `*.log`, editors' scratch files, and a file that is rewritten again with the same content",
        ),
    })
    .prefault({}),
  environments: z
    .record(environmentName, environment)
    .default({})
    .describe("Chosen by --environment, or else by HANDSET_ENVIRONMENT"),
  defaultEnvironment: environmentName.optional().describe("The one to use when none is chosen"),
});
export type ProjectConfig = z.infer<typeof projectConfig>;
