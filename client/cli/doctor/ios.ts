import { z } from "zod";
import { locateProgram } from "../../../host/processes/programs.js";
import { shippedProject } from "../../../host/toolchains/webdriveragent.js";
import { checkCompanionFit, INSTALL_COMPANION, REINSTALL_COMPANION } from "../../../host/toolchains/xcode.js";
import { requireXcode, XCODE_FIXES } from "../../../host/toolchains/xcode-setup.js";
import { messageOf } from "../../../protocol/errors.js";
import { findDeveloperFolder } from "../daemon/job.js";
import {
  askOptions,
  askProgram,
  type CheckContext,
  EDIT_CONFIG,
  error,
  type Finding,
  failureText,
  off,
  ok,
  warning,
} from "./finding.js";
import { checkWebDriverAgent } from "./iphones.js";

const WITHOUT_XCODE = "Without Xcode, set ios.enabled to false.";

const runtimeListing = z.object({
  runtimes: z.array(z.object({ name: z.string(), isAvailable: z.unknown().optional() })),
});

function checkRuntimes(listing: string): Finding {
  let runtimes: z.infer<typeof runtimeListing>["runtimes"];
  try {
    ({ runtimes } = runtimeListing.parse(JSON.parse(listing)));
  } catch {
    return error("runtimes", "simctl's list of runtimes cannot be read.", XCODE_FIXES.firstLaunch);
  }
  const usable = runtimes.filter(({ name, isAvailable }) => name.startsWith("iOS") && isAvailable !== false);
  if (usable.length > 0) return ok("runtimes", usable.map(({ name }) => name).join(", "));
  return warning("runtimes", "no usable iOS runtime, so no simulator can boot.", XCODE_FIXES.runtime);
}

async function checkCompanion(context: CheckContext, xcrun: string): Promise<Finding> {
  const { config, env } = context;
  const companion = locateProgram("idb_companion", config.programs, env);
  if (!companion && config.programs.idb_companion) {
    const message = `programs.idb_companion names ${config.programs.idb_companion}, which is not a program.`;
    return error("companion", message, EDIT_CONFIG);
  }
  if (!companion) {
    const hasWda = config.ios.webDriverAgent.simulators !== "never" && shippedProject();
    const effect = hasWda ? "are read and tapped by WebDriverAgent, which is slower" : "cannot be read or tapped";
    return warning("companion", `idb_companion was not found: simulators ${effect}.`, INSTALL_COMPANION);
  }
  const version = await askProgram(context, companion, "--version");
  if (version.exitCode !== 0)
    return error("companion", `${companion} does not run: ${failureText(version)}`, REINSTALL_COMPANION);
  const fit = await checkCompanionFit({ xcrun, companion }, askOptions(context)).catch(() => undefined);
  if (fit?.problem) return error("companion", fit.problem, INSTALL_COMPANION);
  if (fit?.warning) return warning("companion", fit.warning, INSTALL_COMPANION);
  if (!fit?.xcodeVersion) {
    const message = `xcodebuild gives no version, so whether ${companion} suits this Xcode is unknown.`;
    return warning("companion", message, XCODE_FIXES.firstLaunch);
  }
  return ok("companion", `${companion}, built ${fit.buildDate ?? "on an unknown day"}, with Xcode ${fit.xcodeVersion}`);
}

export async function checkIos(context: CheckContext): Promise<Finding[]> {
  const { config, env } = context;
  if (!config.ios.enabled) return [off("ios", "switched off by ios.enabled in config.json.", EDIT_CONFIG)];
  const xcrun = locateProgram("xcrun", config.programs, env);
  if (!xcrun && config.programs.xcrun) {
    return [error("xcode", `programs.xcrun names ${config.programs.xcrun}, which is not a program.`, EDIT_CONFIG)];
  }
  if (!xcrun)
    return [off("xcode", "xcrun was not found, so there are no simulators. They need a Mac.", XCODE_FIXES.install)];

  const folder = await findDeveloperFolder(env);
  const select = env.DEVELOPER_DIR ? `unset DEVELOPER_DIR; ${XCODE_FIXES.select}` : XCODE_FIXES.select;
  const missing = await requireXcode(xcrun, "simctl", askOptions(context)).catch(messageOf);
  if (missing) return [error("xcode", `${missing}\n${WITHOUT_XCODE}`, select)];
  const listing = await askProgram(context, xcrun, "simctl", "list", "-j", "runtimes");
  if (listing.exitCode !== 0) {
    const said = failureText(listing);
    if (/licen[sc]e/i.test(said)) return [error("xcode", said, XCODE_FIXES.license)];
    const selected = folder ? `The developer folder is ${folder}.` : "No Xcode is selected.";
    return [error("xcode", `simctl does not run: ${said}\n${selected} ${WITHOUT_XCODE}`, select)];
  }
  return [
    ok("xcode", folder ?? xcrun),
    checkRuntimes(listing.stdout),
    await checkCompanion(context, xcrun),
    await checkWebDriverAgent(context, xcrun),
  ];
}
