import { quoteWord } from "../../../../host/processes/quote.js";
import { sdkManager } from "../../../../host/toolchains/android-sdk.js";
import { HandsetError } from "../../../../protocol/errors.js";
import { excerpt } from "../adb/link.js";

export interface FailedBoot {
  program: string;
  env: NodeJS.ProcessEnv;
  name: string;
  /** The SDK package of the AVD's system image, where its files say. */
  image?: string;
  how: string;
  log: string;
  logPath: string;
}

const HOST_ABI = process.arch === "arm64" ? "arm64-v8a" : "x86_64";
const SOME_IMAGE = `system-images;android-36;google_apis;${HOST_ABI}`;

export const installEmulator = (env: NodeJS.ProcessEnv) => `\`${sdkManager(env, "emulator")}\``;

/** What the emulator says as it gives up, and the cure. The first that fits counts. */
const CURES: [RegExp, (boot: FailedBoot) => string][] = [
  [
    /(Cannot find|Broken) AVD system path/,
    ({ env, image = SOME_IMAGE }) =>
      `Install its system image with \`${sdkManager(env, image)}\`, or give the daemon the ANDROID_HOME that has it.`,
  ],
  [
    /CPU Architecture '.*' is not supported/,
    ({ env }) => `Make an AVD for this machine's processor, from the image of \`${sdkManager(env, SOME_IMAGE)}\`.`,
  ],
  [/is less than the required version/, ({ env }) => `Update the emulator with ${installEmulator(env)}.`],
  [
    /Missing emulator engine program|can't find the emulator executable|Could not launch '/,
    ({ env, program }) =>
      `${program} is outdated or incomplete. Run ${installEmulator(env)}, and name that one as programs.emulator in config.json.`,
  ],
  [/doesn't have permissions to use KVM/, () => 'Run `sudo usermod -aG kvm "$USER"`, and log in again.'],
  [
    /requires hardware acceleration/,
    ({ program }) => `\`${quoteWord(program)} -accel-check\` says what this machine's virtualization lacks.`,
  ],
  [
    /no Qt platform plugin could be initialized/,
    () => "It could not open its window. Add -no-window to android.emulatorArgs in config.json.",
  ],
  [/Not enough space to create userdata/, () => "Free that much room on the disk."],
  [
    /Running multiple emulators with the same AVD/,
    () => "Wait for the other to end. If none runs, delete the .lock files in the AVD's folder.",
  ],
];

export function bootFailed(boot: FailedBoot): HandsetError {
  // A crash reporter goes on writing after the line that matters.
  const lines = boot.log.trim().split("\n");
  const [known, cure] = CURES.find(([words]) => words.test(boot.log)) ?? [];
  const fatal = lines.findLast((line) => (known ?? /^(FATAL|PANIC)\b/).test(line));
  const seen = fatal ? excerpt(fatal) : excerpt(...lines.slice(-3));
  const what = `The emulator ended (${boot.how}) before ${boot.name} had booted: ${seen}.`;
  return new HandsetError("action_failed", [what, cure?.(boot), `See ${boot.logPath}.`].filter(Boolean).join(" "));
}
