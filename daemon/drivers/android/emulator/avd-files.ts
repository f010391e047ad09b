import { readdir, readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";

const RELEASES: Record<string, string> = {
  24: "7.0",
  25: "7.1.1",
  26: "8.0.0",
  27: "8.1.0",
  28: "9",
  29: "10",
  30: "11",
  31: "12",
  32: "12",
  33: "13",
  34: "14",
  35: "15",
  36: "16",
  37: "17",
};

function avdFolder({ ANDROID_AVD_HOME, ANDROID_USER_HOME, HOME }: NodeJS.ProcessEnv): string {
  return ANDROID_AVD_HOME || join(ANDROID_USER_HOME || join(HOME || homedir(), ".android"), "avd");
}

async function readIni(path: string): Promise<Map<string, string>> {
  const text = await readFile(path, "utf8").catch(() => "");
  return new Map(Array.from(text.matchAll(/^([\w.]+) *= *(.*?)\r?$/gm), ([, key = "", value = ""]) => [key, value]));
}

const avdIni = (name: string, env: NodeJS.ProcessEnv) => readIni(join(avdFolder(env), `${name}.ini`));

/** The AVDs that have files, for when the `emulator` program cannot be asked. */
export async function avdsOnDisk(env: NodeJS.ProcessEnv): Promise<string[]> {
  const files = await readdir(avdFolder(env)).catch(() => []);
  return files.flatMap((file) => /^(.+)\.ini$/.exec(file)?.[1] ?? []);
}

/** The version of Android. Empty when its files do not say. */
export async function releaseOf(name: string, env: NodeJS.ProcessEnv): Promise<string> {
  const target = (await avdIni(name, env)).get("target") ?? "";
  return RELEASES[/^android-(\d+)/.exec(target)?.[1] ?? ""] ?? "";
}

/** Its system image as `sdkmanager` names it, which is its folder in the SDK with semicolons for slashes. */
export async function imageOf(name: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const folder = (await avdIni(name, env)).get("path") ?? join(avdFolder(env), `${name}.avd`);
  const config = await readIni(join(folder, "config.ini"));
  return /^(system-images\/.+?)\/?$/.exec(config.get("image.sysdir.1") ?? "")?.[1]?.replaceAll("/", ";");
}
