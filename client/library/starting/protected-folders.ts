// macOS asks an app's user before it may read these folders. A terminal has usually been allowed, and what it starts
// inherits that. A LaunchAgent does not.
import { homedir } from "node:os";
import { join, sep } from "node:path";
import { findInstalledService } from "../../../launchd/index.js";

const PROTECTED = ["Documents", "Desktop", "Downloads"];
const DENIED = /EPERM|Operation not permitted/i;

export const WITHOUT_THE_AGENT = "handset daemon uninstall && handset daemon start";

function protectedFolders(env: NodeJS.ProcessEnv): string[] {
  return PROTECTED.map((name) => join(env.HOME || homedir(), name));
}

function describeLimit(folder: string): string {
  return (
    `macOS may keep a LaunchAgent out of ${folder}. Move what it needs elsewhere, give ${process.execPath} ` +
    "Full Disk Access in System Settings, or run the daemon from a terminal instead"
  );
}

/** A warning, if a LaunchAgent would need one of these paths and may be kept from it. */
export function protectedPathWarning(paths: readonly string[], env: NodeJS.ProcessEnv): string | undefined {
  for (const folder of protectedFolders(env)) {
    const path = paths.find((each) => `${each}${sep}`.startsWith(`${folder}${sep}`));
    if (path) return `${path} is in a protected folder: ${describeLimit(folder)}`;
  }
  return undefined;
}

/** The cause and the cure, if a failure's words are those of a LaunchAgent that was kept out of a folder. */
export function explainDenial(said: string, env: NodeJS.ProcessEnv): string | undefined {
  if (!DENIED.test(said) || findInstalledService(env)?.kind !== "launchd") return undefined;
  const folder = protectedFolders(env).find((each) => said.includes(each));
  return folder && `${describeLimit(folder)}: \`${WITHOUT_THE_AGENT}\`.`;
}
