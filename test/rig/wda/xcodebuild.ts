// xcodebuild on WebDriverAgent's project. Its words are those of reports in Appium's tracker.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Exit, type Invocation } from "../ios/invocation.js";

export interface Destination {
  udid: string;
  isPhone: boolean;
  /** Its device set, unless that is the user's own. */
  set?: string;
  /** Throws `Exit` where it cannot be built for. Gives the phones that the profile covers. */
  sign?(team: string): string[];
  /** Resolves once the runner has ended. Calls `listening` with its port. */
  run(process: Invocation, listening: (port: number) => void, profile: string[]): Promise<void>;
}

export const testFailure = (why: string) =>
  new Exit(
    65,
    `Testing failed:\n\tWebDriverAgentRunner-Runner encountered an error (${why})\n\n** TEST EXECUTE FAILED **\n`,
  );

export const buildFailure = (...errors: string[]) =>
  new Exit(
    65,
    `${errors.map((each) => `WebDriverAgent.xcodeproj: error: ${each} (in target 'WebDriverAgentRunner' from project 'WebDriverAgent')\n`).join("")}** TEST BUILD FAILED **\n`,
  );

export async function xcodebuild(destinations: Destination[], process: Invocation, args: string[]) {
  const option = (name: string) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);
  const setting = (name: string) => args.find((arg) => arg.startsWith(`${name}=`))?.slice(name.length + 1);
  const [project, derived, wanted] = ["-project", "-derivedDataPath", "-destination"].map(option);
  const sources = [
    "project.pbxproj",
    "xcshareddata/xcschemes/WebDriverAgentRunner.xcscheme",
    "../WebDriverAgentLib/Routing/FBWebServer.m",
  ];
  if (!sources.every((file) => existsSync(join(project, file))))
    throw new Exit(66, `xcodebuild: error: '${project}' does not exist.\n`);
  const destination = destinations.find(
    ({ udid, set }) => wanted === `id=${udid}` && set === setting("-DVTSimulatorSetLocation"),
  );
  const builds = args.includes("build-for-testing");
  if (!destination && !(builds && wanted === "generic/platform=iOS Simulator")) {
    throw new Exit(70, "xcodebuild: error: Unable to find a device matching the provided destination specifier:\n");
  }
  const product = join(derived, `Build/Products/Debug-${destination?.isPhone ? "iphoneos" : "iphonesimulator"}`);
  if (builds) {
    if (destination?.isPhone && !args.includes("-allowProvisioningUpdates")) {
      throw buildFailure("No profiles for 'com.facebook.WebDriverAgentRunner.xctrunner' were found");
    }
    const profile = destination?.sign?.(setting("DEVELOPMENT_TEAM")) ?? [];
    mkdirSync(product, { recursive: true });
    writeFileSync(join(product, "profile.json"), JSON.stringify(profile));
    return "** TEST BUILD SUCCEEDED **\n";
  }
  const results = option("-resultBundlePath");
  if (results && existsSync(results))
    throw new Exit(64, `xcodebuild: error: Existing file at -resultBundlePath "${results}"\n`);
  if (results) mkdirSync(results);
  if (!existsSync(product))
    throw testFailure("The file “WebDriverAgentRunner-Runner.app” couldn’t be opened because there is no such file.");
  const listening = (port: number) =>
    process.stdout(
      `WebDriverAgentRunner-Runner[512:9001] ServerURLHere->http://${process.env.USE_IP || "192.0.2.7"}:${port}<-ServerURLHere\n`,
    );
  await destination.run(process, listening, JSON.parse(readFileSync(join(product, "profile.json"), "utf8")));
  return "** TEST EXECUTE SUCCEEDED **\n";
}
