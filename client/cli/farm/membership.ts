import { existsSync, mkdirSync, mkdtempSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../../../host/replace-file.js";
import { readUserText } from "../../../host/user-files/text.js";
import { errnoOf, HandsetError } from "../../../protocol/errors.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { memberFolder, readRecord, serverFolder, writePrivate } from "./folder.js";
import { type MemberFlags, makeMembers, memberFiles, namesIn, withMembers, withoutMembers } from "./members.js";
import { MEMBERS_FILE } from "./servers.js";
import { joinSteps, printSteps, reloadSteps } from "./steps.js";

const listPath = (farm: string) => join(serverFolder(farm), MEMBERS_FILE);
const copyRemark = (farm: string) => `First copy ${listPath(farm)} to each server that runs on another machine.`;

/** Two changes at once would each write the list without the other's. */
async function withList(farm: string, change: (list: string, save: (list: string) => void) => void): Promise<void> {
  const [path, lock] = [listPath(farm), join(farm, "changing")];
  try {
    mkdirSync(lock);
  } catch (error) {
    if (errnoOf(error) !== "EEXIST") throw usageError(`${farm} cannot be written (${errnoOf(error)}).`);
    throw new HandsetError(
      "overloaded",
      `Another command is changing the members. Retry, or if none runs remove ${lock}.`,
    );
  }
  try {
    change((await readUserText(path)).text, (list) => replaceFile(path, list, 0o600));
  } finally {
    rmdirSync(lock);
  }
}

export async function addMembers(cli: Cli, flags: MemberFlags): Promise<void> {
  const { folder } = flags;
  const record = await readRecord(folder);
  const members = await makeMembers(flags);
  const folders = members.map(({ name }) => memberFolder(folder, name));
  await withList(folder, (list, save) => {
    const known = members.find(({ name }) => namesIn(list).includes(name))?.name;
    if (known)
      throw usageError(`${known} is already a member. For a new key or role, \`handset farm remove\` it first.`);
    const used = folders.find(existsSync);
    if (used) throw usageError(`${used} exists, though it is no member's. Move it away.`);
    try {
      for (const member of members) writePrivate(memberFolder(folder, member.name), memberFiles(member, record));
      save(withMembers(list, members, listPath(folder)));
    } catch (error) {
      for (const made of folders) rmSync(made, { recursive: true, force: true });
      throw error;
    }
  });
  const remarks = [`Wrote ${folders.join(", ")}. Copy each to its own machine only.`, copyRemark(folder)];
  await printSteps(cli, folder, remarks, [...reloadSteps(folder, record), ...joinSteps(folder, members)]);
}

export async function removeMembers(cli: Cli, folder: string, names: string[]): Promise<void> {
  const record = await readRecord(folder);
  const removed = join(folder, "removed");
  await withList(folder, (list, save) => {
    const known = namesIn(list);
    const stranger = names.find((name) => !known.includes(name));
    if (stranger !== undefined) {
      throw usageError(`${JSON.stringify(stranger)} is not a member. The members are ${known.sort().join(", ")}.`);
    }
    if (known.every((name) => names.includes(name))) {
      throw usageError("A server with no members lets anyone in. Add another first, or stop the server.");
    }
    save(withoutMembers(list, names));
    for (const name of new Set(names.filter((each) => existsSync(memberFolder(folder, each))))) {
      mkdirSync(removed, { recursive: true, mode: 0o700 });
      renameSync(memberFolder(folder, name), mkdtempSync(join(removed, `${name}-`)));
    }
  });
  const remarks = [
    `Removed ${names.join(", ")}, whose files are kept in ${removed}. The keys work until each server is reloaded.`,
    copyRemark(folder),
  ];
  await printSteps(cli, folder, remarks, reloadSteps(folder, record));
}
