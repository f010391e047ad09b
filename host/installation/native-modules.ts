import { accessSync, constants, existsSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { isRecord, tryParseJson } from "../../protocol/envelope.js";
import { errnoOf, HandsetError, messageOf } from "../../protocol/errors.js";
import { quoteWord } from "../processes/quote.js";
import { packagePath } from "./package.js";

/** The dependencies that their install scripts fetch or compile, for one version of Node. */
const NATIVE_MODULES = ["better-sqlite3", "node-pty"] as const;
export type NativeModule = (typeof NATIVE_MODULES)[number];

/** The project that depends on handset. A checkout and a global installation have their own node_modules. */
function folderToRebuild(handset: string): string {
  const [above = handset] = handset.split(`${sep}node_modules${sep}`);
  return existsSync(join(above, "package.json")) ? above : handset;
}

/** npm reads `allowScripts` from that folder's package.json alone, never from a dependency's. */
function modulesNotAllowed(folder: string): NativeModule[] {
  const manifest = tryParseJson(readFileSync(join(folder, "package.json"), "utf8"));
  const allowed = isRecord(manifest) && isRecord(manifest.allowScripts) ? manifest.allowScripts : {};
  return NATIVE_MODULES.filter((name) => allowed[name] !== true);
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

const npmIn = (folder: string) => `${isWritable(folder) ? "" : "sudo "}npm --prefix ${quoteWord(folder)}`;

/** The shell line that runs the native modules' install scripts, for the way that this copy was installed. */
export function rebuildCommand(): string {
  const folder = folderToRebuild(packagePath());
  const npm = npmIn(folder);
  const keys = modulesNotAllowed(folder).map((name) => `allowScripts.${name}=true`);
  const allow = keys.length > 0 ? `${npm} pkg set --json ${keys.join(" ")} && ` : "";
  return `${allow}${npm} rebuild --ignore-scripts=false ${NATIVE_MODULES.join(" ")}`;
}

const NEVER_BUILT =
  /Could not locate the bindings file|Cannot find module \S+\.node'|Failed to load native module.*Cannot find module/s;

export function isLoadFailure(error: unknown): boolean {
  return errnoOf(error) === "ERR_DLOPEN_FAILED" || NEVER_BUILT.test(messageOf(error));
}

/** Why a native module does not load, from what loading it said. */
export function whyNotLoaded(said: string): string {
  if (said.includes("NODE_MODULE_VERSION")) return `it was built for another Node than this one, ${process.version}`;
  return NEVER_BUILT.test(said) ? "npm skipped its install script" : said.trim().replace(/\s+/g, " ").slice(0, 400);
}

export function nativeModuleFailure(name: NativeModule, error: unknown): HandsetError {
  const message = `${name} does not load: ${whyNotLoaded(messageOf(error))}. This mends it:\n  ${rebuildCommand()}`;
  return new HandsetError("missing_program", message, { cause: error });
}

/** sharp has no install script: its binary is an optional dependency, one for each system and processor. */
export function sharpCommand(): string {
  const folder = folderToRebuild(packagePath());
  const isGlobal = folder === packagePath() && folder.includes(`${sep}node_modules${sep}`);
  const install = `install --include=optional --ignore-scripts --no-save${isGlobal ? " --omit=dev" : ""}`;
  // Node remembers that a package was missing.
  return `${npmIn(folder)} ${install} && handset daemon restart`;
}

/** sharp says that it could not load, then any cause other than a missing file, then its general advice. */
export function whySharpNotLoaded(said: string): string {
  if (said.startsWith("Cannot find module 'sharp'")) return "it is not installed";
  const [, system, cause] = /using the (\S+) runtime\n(.*?)Possible solutions:/s.exec(said) ?? [];
  return cause === "" ? `its binary for ${system} is not installed` : whyNotLoaded(cause ?? said);
}

export function sharpFailure(error: unknown): HandsetError {
  const cause = `Pictures cannot be worked on, as sharp does not load: ${whySharpNotLoaded(messageOf(error))}`;
  return new HandsetError("missing_program", `${cause}. This mends it:\n  ${sharpCommand()}`, { cause: error });
}
