import { accessSync, constants, statSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Looks on PATH, then in the given folders. */
export function findProgram(name: string, env: NodeJS.ProcessEnv, folders: readonly string[] = []): string | undefined {
  return [...(env.PATH ?? "").split(delimiter), ...folders]
    .filter((folder) => isAbsolute(folder))
    .map((folder) => join(folder, name))
    .find(isExecutable);
}

export type Program =
  "xcrun" | "idb_companion" | "idevicepair" | "idevicebackup2" | "adb" | "emulator" | "ffmpeg" | "axe";

/** Where an Android SDK may be: as the variables say, as Android Studio installs it, and as Homebrew does. */
export function sdkFolders(env: NodeJS.ProcessEnv): string[] {
  return [
    env.ANDROID_HOME,
    env.ANDROID_SDK_ROOT,
    env.HOME && join(env.HOME, "Library/Android/sdk"),
    env.HOME && join(env.HOME, "Android/Sdk"),
    "/opt/homebrew/share/android-commandlinetools",
    "/usr/local/share/android-commandlinetools",
  ].filter((folder): folder is string => Boolean(folder));
}

function usualFolders(program: Program, env: NodeJS.ProcessEnv): string[] {
  const homebrew = ["/opt/homebrew/bin", "/usr/local/bin"];
  const sdks = sdkFolders(env);
  switch (program) {
    case "xcrun":
      return ["/usr/bin"];
    case "ffmpeg":
      return [...homebrew, "/usr/bin"];
    case "axe":
    case "idb_companion":
    case "idevicepair":
    case "idevicebackup2":
      return homebrew;
    case "adb":
      return [...sdks.map((sdk) => join(sdk, "platform-tools")), ...homebrew, "/usr/bin"];
    case "emulator":
      return sdks.map((sdk) => join(sdk, "emulator"));
  }
}

/** Where a device tool is: as configured, else on PATH, else in its usual install places. */
export function locateProgram(
  program: Program,
  configured: Partial<Record<Program, string>>,
  env: NodeJS.ProcessEnv,
): string | undefined {
  const path = configured[program];
  if (path !== undefined) return isExecutable(path) ? path : undefined;
  return findProgram(program, env, usualFolders(program, env));
}
