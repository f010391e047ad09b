import { existsSync } from "node:fs";
import { join } from "node:path";
import { findProgram, sdkFolders } from "../processes/programs.js";
import { quoteWord } from "../processes/quote.js";

// The commands that install what Android needs, on this system.

const onMac = process.platform === "darwin";

export const INSTALL_ADB = onMac ? "brew install --cask android-platform-tools" : "sudo apt install adb";

export const INSTALL_GRADLE = onMac ? "brew install gradle" : "sudo apt install gradle";

/** Android's build tools need 17 or later. */
export function installJava(version = 17): string {
  return onMac ? `brew install --cask temurin@${version}` : `sudo apt install openjdk-${version}-jdk`;
}

/** The SDK's folder, or where Android Studio would put it. handset looks in both. */
export function sdkFolder(env: NodeJS.ProcessEnv): string {
  const studio = join(env.HOME ?? "", onMac ? "Library/Android/sdk" : "Android/Sdk");
  return sdkFolders(env).find((folder) => existsSync(folder)) ?? studio;
}

/** Runs `sdkmanager` on that SDK, after installing it where it is missing. */
export function sdkManager(env: NodeJS.ProcessEnv, ...args: string[]): string {
  const sdk = sdkFolder(env);
  const found = findProgram("sdkmanager", env, [join(sdk, "cmdline-tools/latest/bin")]);
  const command = [quoteWord(found ?? "sdkmanager"), `--sdk_root=${quoteWord(sdk)}`, ...args.map(quoteWord)].join(" ");
  const install = onMac ? "brew install --cask android-commandlinetools" : "sudo apt install sdkmanager";
  return found ? command : `${install} && ${command}`;
}
