import { z } from "zod";
import { keyValueEntry } from "../tools/storage.js";
import { appId, argument, environment } from "./apps.js";

export const environmentName = z
  .string()
  .max(64)
  .regex(/^\w[\w.-]*$/, "must be a name such as dev or staging-eu");

const variables = z.record(z.string().regex(/^[A-Za-z_]\w*$/, "must be a name such as API_URL"), argument);
const { fileName, key, type } = keyValueEntry;
const PLAIN_VALUES = "expected text, a number, true or false, a list of texts, or a type with a value.";
const preference = z.strictObject(
  { type, value: z.string() },
  { error: ({ code }) => (code === "invalid_type" ? PLAIN_VALUES : undefined) },
);

const appSettings = z.strictObject({
  appId: appId.optional().describe("What `handset launch` starts when no app is named, and the variable APP_ID"),
  launchArgs: z.array(argument).max(128).optional().describe("Put before a launch's own arguments"),
  launchEnv: environment.optional().describe("The app's environment variables. A launch's own override them"),
  variables: variables
    .optional()
    .describe("A plan's parameters, a flow's and a workflow's variables, and environment variables of the build"),
  preferences: z
    .record(fileName, z.record(key, preference))
    .optional()
    .describe("SharedPreferences or UserDefaults, by file and key. They are set before a launch"),
});
export type AppSettings = z.infer<typeof appSettings>;

export const environmentShape = {
  ...appSettings.shape,
  ios: appSettings
    .optional()
    .describe("Overrides, on iOS. Its launchArgs replace the common ones, and the rest are merged"),
  android: appSettings.optional().describe("The same, on Android"),
};

/** One of a project's environments, without what only its build needs. */
export const namedEnvironment = z.object({ name: environmentName, ...environmentShape });
export type Environment = z.infer<typeof namedEnvironment>;
