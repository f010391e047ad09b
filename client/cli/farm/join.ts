import { createHash } from "node:crypto";
import { constants, copyFileSync, existsSync, mkdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { applyEdits, modify } from "jsonc-parser";
import { findPlaces } from "../../../host/places.js";
import { replaceFile } from "../../../host/replace-file.js";
import { loadConfig } from "../../../host/user-files/config.js";
import { readFarmKeys } from "../../../host/user-files/farm-keys.js";
import { readUserFile } from "../../../host/user-files/index.js";
import { readUserText } from "../../../host/user-files/text.js";
import { type FarmConfig, farmConfig } from "../../../protocol/config/farm.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { describeRoles } from "./status.js";

/** A member's farm, with its keys checked. `written` has none of the defaults. */
async function readMember(given: string) {
  const path = existsSync(given) && statSync(given).isDirectory() ? join(given, "config.json") : given;
  const farm = existsSync(path) ? (await loadConfig(path)).farm : undefined;
  if (!farm) {
    const cure = "Name one member's folder from `handset farm init`, such as handset-farm/members/ada.";
    throw new HandsetError("invalid_file", `${path} ${existsSync(path) ? "has no farm" : "does not exist"}. ${cure}`);
  }
  await readFarmKeys(farm, dirname(path));
  const written: Partial<FarmConfig> = Object((await readUserFile(path, { format: "json" })).value).farm;
  return { written, folder: dirname(path) };
}

/** The farm with its files renamed into the home. They are named by content, so none replaces another's. */
function withOwnFiles(farm: Partial<FarmConfig>, folder: string) {
  const files = new Map<string, Buffer>();
  const place = (path: string | undefined, ending: string) => {
    if (path === undefined) return undefined;
    const bytes = readFileSync(resolve(folder, path));
    const name = `keys/${farm.worker ?? farm.user}-${createHash("sha256").update(bytes).digest("hex").slice(0, 12)}${ending}`;
    files.set(name, bytes);
    return name;
  };
  const { nkey, creds, tls } = farm;
  const placed = {
    ...farm,
    nkey: place(nkey, ".nk"),
    creds: place(creds, ".creds"),
    tls: tls && { ca: place(tls.ca, "-ca.pem"), cert: place(tls.cert, ".pem"), key: place(tls.key, "-key.pem") },
  };
  return { farm: JSON.parse(JSON.stringify(placed)) as Partial<FarmConfig>, files };
}

/** Sets one key, and keeps the others and the comments. */
async function textWith(path: string, farm: object): Promise<string> {
  const text = existsSync(path) ? (await readUserText(path)).text : "";
  const isEmpty = !existsSync(path) || (await readUserFile(path, { format: "json" })).value === undefined;
  const base = isEmpty ? `${text.trimEnd()}\n{}\n`.trimStart() : text;
  return applyEdits(base, modify(base, ["farm"], farm, { formattingOptions: { insertSpaces: true, tabSize: 2 } }));
}

export async function joinFarm(cli: Cli, given: string, mayReplace: boolean): Promise<void> {
  const { home, config } = findPlaces(process.env);
  const member = await readMember(given);
  const { farm, files } = withOwnFiles(member.written, member.folder);
  const present = (await loadConfig(config)).farm;
  const isNew = !isDeepStrictEqual(present, farmConfig.parse(farm));
  if (present && isNew && !mayReplace) {
    const cure = "Add --replace to leave that, or give this member a HANDSET_HOME of its own.";
    throw usageError(`${config} already makes this machine ${describeRoles(present)}. ${cure}`);
  }
  mkdirSync(join(home, "keys"), { recursive: true, mode: 0o700 });
  for (const [name, bytes] of files) replaceFile(join(home, name), bytes, 0o600);
  const kept = present && isNew ? `${config}.before-${Date.now()}` : undefined;
  if (kept) copyFileSync(config, kept, constants.COPYFILE_EXCL);
  if (isNew) {
    // config.json may be a link to a file that is kept elsewhere.
    const [path, mode] = existsSync(config) ? [realpathSync(config), statSync(config).mode & 0o777] : [config, 0o600];
    replaceFile(path, await textWith(config, farm), mode);
  }
  const copy = kept ? ` The old one is ${kept}.` : "";
  await cli.print(
    { path: config, kept, farm },
    () => `${config} makes this machine ${describeRoles(farm)}, after \`handset daemon restart\`.${copy}`,
  );
}
