// Puts appium-webdriveragent's Xcode project and its licence in dist/. It is no dependency, since npm would install
// some 200 packages with it that xcodebuild does not need. `npm pack` fetches the one tarball.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { extract } from "tar";

const NAME = "appium-webdriveragent";
/** `npm view appium-webdriveragent@<version> dist.integrity` gives the second. */
const VERSION = "16.12.7";
const INTEGRITY = "sha512-dmnH00b2Xe8Ssjwcpo603tFgM3UWtj2LOIH29S0jzDTKx1XkjkWEdH6my/TCsoMkLsF73V8VqmGi4kxZYT8ePA==";
const TARBALL = `${NAME}-${VERSION}.tgz`;
const SHIPPED = /^package\/(LICENSE$|WebDriverAgent|PrivateHeaders\/|Configurations\/|Scripts\/.*\.sh$)/;

const isGenuine = (path) =>
  existsSync(path) && `sha512-${createHash("sha512").update(readFileSync(path)).digest("base64")}` === INTEGRITY;

async function download(cache) {
  mkdirSync(cache, { recursive: true });
  const scratch = mkdtempSync(join(cache, "download-"));
  try {
    // The npm that runs this build hands its own options down.
    const options = ["--pack-destination", scratch, "--dry-run=false", "--prefer-offline", "--ignore-scripts"];
    await execa("npm", ["pack", `${NAME}@${VERSION}`, ...options, "--loglevel=error"], { timeout: 120_000 });
    if (!isGenuine(join(scratch, TARBALL))) throw new Error("its checksum is not the expected one");
    renameSync(join(scratch, TARBALL), join(cache, TARBALL));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** Without it, all else still works, and `handset doctor` says what is missing. */
export async function buildWebDriverAgent(root, dist) {
  const cache = join(root, "node_modules/.cache/handset");
  const file = join(cache, TARBALL);
  try {
    if (!isGenuine(file)) await download(cache);
  } catch (error) {
    console.warn(`${NAME} could not be fetched, so this build cannot start WebDriverAgent: ${error.message}`);
    return;
  }
  const cwd = join(dist, "webdriveragent");
  mkdirSync(cwd, { recursive: true });
  extract({ file, cwd, strip: 1, sync: true, filter: (path) => SHIPPED.test(path) });
  writeFileSync(join(cwd, "VERSION"), VERSION);
}
