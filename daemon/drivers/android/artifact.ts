import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { pathToFileURL } from "node:url";
import { packagePath } from "../../../host/installation/package.js";
import { quoteWord } from "../../../host/processes/quote.js";

const PACKAGE = "appium-uiautomator2-server";

export const SERVER_APP = "io.appium.uiautomator2.server";
export const SERVER_TEST_APP = `${SERVER_APP}.test`;

export interface ShippedApk {
  appId: string;
  path: string;
  sha256: string;
}

interface ShippedServer {
  version: string;
  server: ShippedApk;
  /** The instrumentation that starts it. */
  test: ShippedApk;
}

async function describeApk(appId: string, path: string): Promise<ShippedApk> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return { appId, path, sha256: hash.digest("hex") };
}

// The files cannot change under a running daemon, and 18 MB is worth hashing only once.
let shipped: Promise<ShippedServer | undefined> | undefined;

/** The on-device server's APKs. Undefined when the optional package that holds them is not installed. */
export function shippedServer(): Promise<ShippedServer | undefined> {
  shipped ??= import("appium-uiautomator2-server")
    .then(async ({ version, SERVER_APK_PATH, TEST_APK_PATH }) => ({
      version,
      server: await describeApk(SERVER_APP, SERVER_APK_PATH),
      test: await describeApk(SERVER_TEST_APP, TEST_APK_PATH),
    }))
    .catch(() => undefined);
  return shipped;
}

export const SERVER_MISSING = `The optional package ${PACKAGE} is not installed. Run \`npm install --prefix ${quoteWord(packagePath())} --include=optional --ignore-scripts\`, then \`handset daemon restart\`.`;

/** For `ide/status`. The URL is that of the very file that was hashed. Both are empty when none is shipped. */
export async function androidServiceArtifact(): Promise<{ expectedSha256: string; url: string }> {
  const apk = (await shippedServer())?.server;
  return apk ? { expectedSha256: apk.sha256, url: pathToFileURL(apk.path).href } : { expectedSha256: "", url: "" };
}
