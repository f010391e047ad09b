import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import { type Context, sleep } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";
import { installApks } from "../apps/install.js";
import { installedPaths } from "../apps/packages.js";
import { SERVER_MISSING, SERVER_TEST_APP, type ShippedApk, shippedServer } from "../artifact.js";

const POLL_MS = 500;

export type InstallStatus = "installed" | "upgraded" | "already_installed";

async function installedChecksum(link: DeviceLink, appId: string, ctx: Context): Promise<string | undefined> {
  const [path] = await installedPaths(link, appId, ctx);
  return path && (await link.shell(sh`sha256sum ${path}`, ctx)).stdout.slice(0, 64);
}

async function replace(link: DeviceLink, apk: ShippedApk, ctx: Context): Promise<void> {
  try {
    await installApks(link, [apk.path], ctx);
  } catch (error) {
    // Appium installs the same packages, perhaps newer or signed with another key. They hold no data worth keeping.
    if (!hasCode(error, "install_failed") || !/UPDATE_INCOMPATIBLE|VERSION_DOWNGRADE/.test(error.message)) throw error;
    await link.shell(sh`pm uninstall ${apk.appId}`, ctx);
    await installApks(link, [apk.path], ctx);
  }
}

/** Makes the device's copy of the server the one that handset ships, byte for byte. */
export async function installServer(link: DeviceLink, ctx: Context): Promise<InstallStatus> {
  const shipped = await shippedServer();
  if (!shipped) throw new HandsetError("missing_program", SERVER_MISSING);
  const apks = [shipped.server, shipped.test];
  const found = await Promise.all(apks.map(({ appId }) => installedChecksum(link, appId, ctx)));
  const stale = apks.filter(({ sha256 }, index) => sha256 !== found[index]);
  for (const apk of stale) await replace(link, apk, ctx);
  if (stale.length === 0) return "already_installed";
  return found[0] === undefined ? "installed" : "upgraded";
}

/** On a busy device `am instrument` may not know the server for a while after it was installed. */
export async function untilRegistered(link: DeviceLink, ctx: Context): Promise<void> {
  while (!(await link.shell(sh`pm list instrumentation`, ctx)).stdout.includes(`:${SERVER_TEST_APP}/`)) {
    await sleep(POLL_MS, ctx);
  }
}
