import { access, constants, statfs } from "node:fs/promises";
import { findPlaces } from "../../../host/places.js";
import { locateProgram } from "../../../host/processes/programs.js";
import { INSTALL_LIBIMOBILEDEVICE } from "../../../host/toolchains/libimobiledevice.js";
import { formatBytes } from "../frame/format.js";
import { askProgram, type CheckContext, EDIT_CONFIG, error, type Finding, failureText, off, ok } from "./finding.js";

const CHECK = "backups";

/** It only asks the tools for their versions: given a phone, they may raise its trust dialog. */
export async function checkBackups(context: CheckContext): Promise<Finding[]> {
  const { config, env } = context;
  if (!config.ios.enabled) return [];
  let version = "";
  for (const name of ["idevicepair", "idevicebackup2"] as const) {
    const path = locateProgram(name, config.programs, env);
    const configured = config.programs[name];
    if (!path && configured)
      return [error(CHECK, `programs.${name} names ${configured}, which is not a program.`, EDIT_CONFIG)];
    if (!path)
      return [off(CHECK, `${name} was not found: iPhones cannot be paired or backed up.`, INSTALL_LIBIMOBILEDEVICE)];
    const asked = await askProgram(context, path, "--version");
    if (asked.exitCode !== 0) {
      return [
        error(CHECK, `${path} does not run, or is older than 1.3: ${failureText(asked)}`, INSTALL_LIBIMOBILEDEVICE),
      ];
    }
    version = asked.stdout.trim();
  }
  const { home, backups } = findPlaces(env);
  const { folder } = config.backups;
  const disk = folder ?? home;
  const room = await access(`${disk}/.`, constants.W_OK)
    .then(() => statfs(disk))
    .catch(() => undefined);
  if (folder && !room) {
    return [
      error(
        CHECK,
        `backups.folder names ${folder}, which is not a folder that you can write to. Make it, or mount its disk.`,
        EDIT_CONFIG,
      ),
    ];
  }
  const free = room ? `, which has ${formatBytes(room.bavail * room.bsize)} free` : "";
  return [ok(CHECK, `${version}, into ${folder ?? backups}${free}`)];
}
