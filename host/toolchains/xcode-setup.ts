import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { HandsetError } from "../../protocol/errors.js";
import { isExecutable } from "../processes/programs.js";
import { type RunOptions, type RunResult, run } from "../processes/run.js";

/** The commands that mend an Xcode. */
export const XCODE_FIXES = {
  install: "open https://apps.apple.com/app/xcode/id497799835",
  select: "sudo xcode-select --switch /Applications/Xcode.app/Contents/Developer",
  license: "sudo xcodebuild -license",
  firstLaunch: "sudo xcodebuild -runFirstLaunch",
  runtime: "xcodebuild -downloadPlatform iOS",
} as const;

export const GET_XCODE = `Install Xcode (\`${XCODE_FIXES.install}\`) if it is missing, and run \`${XCODE_FIXES.select}\`.`;
export const GET_RUNTIME = `Install an iOS runtime with \`${XCODE_FIXES.runtime}\`.`;

const CURES: [words: RegExp, cure: string][] = [
  [
    /unable to find utility|active developer (path|directory)|[Nn]o developer tools were found|Xcode developer directory/,
    GET_XCODE,
  ],
  [/agree(d|ing) to the Xcode.{0,20} license/i, `Accept Xcode's license with \`${XCODE_FIXES.license}\`.`],
  [
    /xcodebuild -runFirstLaunch|CoreSimulator is out of date/,
    `Finish installing Xcode with \`${XCODE_FIXES.firstLaunch}\`.`,
  ],
  [
    /Invalid runtime|runtime profile not found|runtime is not available|iOS [\d.]+ (is not installed|Platform Not Installed)/,
    GET_RUNTIME,
  ],
];

/** The cure, when one of Xcode's tools says that Xcode or a part of it is missing. */
export function xcodeCure(said: string): string | undefined {
  return CURES.find(([words]) => words.test(said))?.[1];
}

/** Runs a tool of macOS that lies beside xcrun. Undefined where there is none, as beside a wrapper. */
export async function runBeside(
  xcrun: string,
  tool: string,
  args: string[],
  options: RunOptions,
): Promise<RunResult | undefined> {
  const program = join(dirname(xcrun), tool);
  return isExecutable(program) ? run(program, args, options) : undefined;
}

function faultOf({ exitCode, stdout }: RunResult): string | undefined {
  const folder = stdout.trim();
  if (exitCode !== 0) return "No Xcode is selected";
  if (folder.includes("/CommandLineTools")) return "The Command Line Tools are selected, and not Xcode";
  return existsSync(folder) ? undefined : `The selected Xcode, ${folder}, does not exist`;
}

/**
 * Throws `missing_program` unless an Xcode is selected. Every Mac has xcrun and xcodebuild, and without developer tools
 * each run of one raises Apple's dialog to install them. xcode-select raises none.
 */
export async function requireXcode(xcrun: string, neededTool: string, options: RunOptions): Promise<void> {
  const selection = await runBeside(xcrun, "xcode-select", ["-p"], options);
  const fault = selection && faultOf(selection);
  if (!fault) return;
  const override = options.env.DEVELOPER_DIR ? " DEVELOPER_DIR is set, and overrides that: correct or unset it." : "";
  throw new HandsetError("missing_program", `${fault}, so there is no ${neededTool}. ${GET_XCODE}${override}`);
}
