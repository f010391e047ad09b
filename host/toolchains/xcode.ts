import { realpath } from "node:fs/promises";
import { type RunOptions, type RunResult, run } from "../processes/run.js";
import { runBeside } from "./xcode-setup.js";

/** It names the formula itself: Homebrew trusts only the one that is named, and not what that depends on. */
export const INSTALL_COMPANION = "brew install meta/fb/idb-companion";

export const REINSTALL_COMPANION = INSTALL_COMPANION.replace("install", "reinstall");

export const UPGRADE_COMPANION = `Install idb_companion 1.7 or later with \`${INSTALL_COMPANION}\`.`;

/** The companion tells only when it was built. These are the days of 1.5.0.b3 and 1.6.4. */
const FIRST_OF_1_5 = Date.parse("Aug 19 2026");
const LAST_KNOWN_OF_1_6 = Date.parse("Oct 1 2026");

const CORE_SIMULATOR_INFO = "/Library/Developer/PrivateFrameworks/CoreSimulator.framework/Resources/Info.plist";
/** From this version on, a simulator drops the input that companions before 1.5 send. */
const FIRST_CORE_SIMULATOR_OF_27 = "1155.4";

export interface CompanionFit {
  /** Such as 26.4. Absent when xcodebuild did not say. */
  xcodeVersion?: string;
  /** Such as Aug 12 2022. Absent when the companion did not say. */
  buildDate?: string;
  /** Why input cannot work with this pair, and the cure. */
  problem?: string;
  /** What else cannot work with this companion. */
  warning?: string;
}

async function xcodeVersion(xcrun: string, options: RunOptions): Promise<string | undefined> {
  const { stdout } = await run(xcrun, ["xcodebuild", "-version"], options);
  return /^Xcode (\d[\d.]*)/m.exec(stdout)?.[1];
}

function buildDateIn({ stdout }: RunResult): string | undefined {
  try {
    const date: unknown = JSON.parse(stdout).build_date;
    return typeof date === "string" ? date : undefined;
  } catch {
    return undefined;
  }
}

/** Names what makes simulators drop an old companion's input. A Mac has one CoreSimulator: its newest Xcode's. */
async function dropsOldInput(xcrun: string, xcode: string | undefined, options: RunOptions) {
  if (Number.parseInt(xcode ?? "", 10) >= 27) return `Xcode ${xcode}`;
  const args = ["-extract", "CFBundleVersion", "raw", "-o", "-", CORE_SIMULATOR_INFO];
  const read = await runBeside(xcrun, "plutil", args, options);
  const version = read?.exitCode === 0 ? read.stdout.trim() : "0";
  if (version.localeCompare(FIRST_CORE_SIMULATOR_OF_27, "en", { numeric: true }) < 0) return undefined;
  return `CoreSimulator ${version}, which came with Xcode 27 and serves every Xcode of this Mac`;
}

/** Homebrew keeps a program in a folder named for its version, which says more than a date. */
async function isFragile(companion: string, builtAt: number): Promise<boolean> {
  const version = /\/Cellar\/idb-companion\/(\d+\.\d+)/.exec(await realpath(companion).catch(() => ""))?.[1];
  return version ? version === "1.5" || version === "1.6" : builtAt >= FIRST_OF_1_5 && builtAt <= LAST_KNOWN_OF_1_6;
}

/** Whether idb_companion can send input on this Mac. One that cannot may answer OK and do nothing. */
export async function checkCompanionFit(
  programs: { xcrun: string; companion: string },
  options: RunOptions,
): Promise<CompanionFit> {
  const [version, buildDate] = await Promise.all([
    xcodeVersion(programs.xcrun, options),
    run(programs.companion, ["--version"], options).then(buildDateIn),
  ]);
  const builtAt = Date.parse(buildDate ?? "");
  const fit: CompanionFit = { xcodeVersion: version, buildDate };
  const tooNew = builtAt < FIRST_OF_1_5 && (await dropsOldInput(programs.xcrun, version, options));
  if (tooNew) {
    fit.problem = `idb_companion (built ${buildDate}) is too old for ${tooNew}: its touches and keys would do nothing. ${UPGRADE_COMPANION}`;
  } else if (await isFragile(programs.companion, builtAt)) {
    fit.warning = `${programs.companion} is of release 1.5 or 1.6, in which live video and installing test bundles, dylibs and debuggable apps may crash, and are then refused. Use 1.7 or later.`;
  }
  return fit;
}

/** The cure, when idb_companion says that it cannot be loaded on this Mac. */
export function loadCure(said: string): string | undefined {
  if (!/dyld|Bad CPU type/.test(said)) return undefined;
  return `Install it again with \`${REINSTALL_COMPANION}\`. It needs macOS 15 and Apple silicon.`;
}

/** Why idb_companion cannot read and touch on this Mac, and the cure. Xcode is asked only about an old one. */
export async function whyCompanionIsUnusable(
  programs: { xcrun: string; companion: string },
  options: RunOptions,
): Promise<string | undefined> {
  const answer = await run(programs.companion, ["--version"], options);
  const cure = answer.exitCode === 0 ? undefined : loadCure(answer.stderr);
  if (cure) return `idb_companion does not run. ${cure}`;
  const isOld = Date.parse(buildDateIn(answer) ?? "") < FIRST_OF_1_5;
  return isOld ? (await checkCompanionFit(programs, options)).problem : undefined;
}
