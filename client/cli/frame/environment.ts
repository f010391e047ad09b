import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { Option } from "commander";
import { CONFIG_FILE, findConfigFolder } from "../../../host/user-files/project-folder.js";
import type { Environment } from "../../../protocol/models/environment.js";

/** How a workflow hands its choice to the commands that it runs. */
export const ENVIRONMENT_VARIABLE = "HANDSET_ENVIRONMENT";

const MAX_GLANCE_BYTES = 1024 * 1024;

export function environmentOption(): Option {
  return new Option("--environment <name>", `one of those in ${CONFIG_FILE}, in place of its default`);
}

/** `--environment`, or else the variable. An empty variable chooses nothing. */
export function environmentNameOf(flag: string | undefined): string | undefined {
  return flag ?? (process.env[ENVIRONMENT_VARIABLE] || undefined);
}

/** A glance at its bytes, in any encoding, so that a project with no environments pays for no parser. */
function mayHaveEnvironments(): boolean {
  const folder = findConfigFolder(process.cwd());
  if (folder === undefined) return false;
  try {
    const path = join(folder, CONFIG_FILE);
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_GLANCE_BYTES) return true;
    return /environment/i.test(readFileSync(path, "latin1").replaceAll("\0", ""));
  } catch {
    // The reader will say what is wrong with it.
    return true;
  }
}

/** The environment that is asked for, or else the default of the working folder's project. */
export async function loadEnvironment(flag: string | undefined): Promise<Environment | undefined> {
  const name = environmentNameOf(flag);
  if (name === undefined && !mayHaveEnvironments()) return undefined;
  const { chooseEnvironment, loadProjectSettings } = await import("../../../host/user-files/project-config.js");
  const chosen = chooseEnvironment(await loadProjectSettings(process.cwd()), name);
  if (!chosen) return undefined;
  const { xcode: _xcode, gradle: _gradle, ...environment } = chosen;
  return environment;
}
