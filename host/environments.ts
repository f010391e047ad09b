import type { Platform } from "../protocol/models/device.js";
import type { AppSettings, Environment } from "../protocol/models/environment.js";
import type { ToolArguments } from "../protocol/tools/index.js";

type Launch = Pick<ToolArguments<"launchApp">, "appId" | "args" | "env" | "clearAppData">;
/** Makes a call on the device that the launch is for. */
export type CallTool = (tool: "clearAppData" | "setKeyValues", args: Record<string, unknown>) => Promise<unknown>;

export function variesByPlatform(environment: Environment | undefined): boolean {
  return (environment?.ios ?? environment?.android) !== undefined;
}

/** A platform's own settings win, variable by variable and preference by preference. */
export function settingsOf(environment: Environment, platform: Platform | undefined): AppSettings {
  const own = (platform && environment[platform]) || {};
  const files = Object.keys({ ...environment.preferences, ...own.preferences });
  return {
    appId: own.appId ?? environment.appId,
    launchArgs: own.launchArgs ?? environment.launchArgs,
    launchEnv: { ...environment.launchEnv, ...own.launchEnv },
    variables: { ...environment.variables, ...own.variables },
    preferences: Object.fromEntries(
      files.map((file) => [file, { ...environment.preferences?.[file], ...own.preferences?.[file] }]),
    ),
  };
}

/** Its variables, and its app's id as APP_ID. */
export function variablesOf(environment: Environment | undefined, platform?: Platform): Record<string, string> {
  const { appId, variables } = environment ? settingsOf(environment, platform) : {};
  return { ...(appId !== undefined && { APP_ID: appId }), ...variables };
}

/** A launch's arguments and variables, after those of the environment. */
export function withSettings<Given extends Partial<Launch>>({ launchArgs = [], launchEnv }: AppSettings, given: Given) {
  const args = [...launchArgs, ...(given.args ?? [])];
  const env = { ...launchEnv, ...given.env };
  return { ...given, ...(args.length > 0 && { args }), ...(Object.keys(env).length > 0 && { env }) };
}

/**
 * Sets the preferences for a launch, and gives its arguments with those of the environment. Another app than the
 * environment's is left as it is.
 */
export async function prepareLaunch<Given extends Launch>(
  settings: AppSettings,
  given: Given,
  call: CallTool,
): Promise<Given> {
  const { appId, preferences = {} } = settings;
  if (given.appId !== appId) return given;
  const launch = withSettings(settings, given);
  const entries = Object.entries(preferences).flatMap(([fileName, keys]) =>
    Object.entries(keys).map(([key, entry]) => ({ fileName, key, ...entry })),
  );
  if (entries.length === 0) return launch;
  // The launch's own wipe would take the preferences with it.
  if (given.clearAppData) await call("clearAppData", { appId });
  await call("setKeyValues", { appId, entries });
  return { ...launch, clearAppData: undefined };
}
