import { UPGRADE_COMPANION } from "../../../../host/toolchains/xcode.js";
import { type ErrorCode, HandsetError } from "../../../../protocol/errors.js";

/** How each generation refuses a point query that finds nothing. 1.1.8 refuses a whole read in the same words. */
const NOTHING_AT_POINT = /No translation object|No accessibility element at|outside the display's point bounds/;
const DISPLAY_CHANGING = /Simulator display (changed during|is still changing)|reports no active display/;
const NOT_ON_KEYBOARD = /Cannot type the character|no hardware keyboard layout named/;
const RESTART = "If it persists, restart the simulator: one read during its boot breaks all later reads.";

/** Most failures of a device reach us as INTERNAL, so only the companion's words tell them apart. */
const KNOWN: [words: RegExp, code: ErrorCode, advice: string][] = [
  [
    /Unrecognized (request\.event|hid button type)|^Unimplemented$/,
    "unsupported",
    `This companion is too old for that. ${UPGRADE_COMPANION}`,
  ],
  [/SimulatorKit is required/, "unsupported", `This companion is too old for the selected Xcode. ${UPGRADE_COMPANION}`],
  [
    /(doesn't|does not) conform to|does not support \w+Commands|Target is not a simulator/,
    "unsupported",
    "idb cannot do that on this kind of device.",
  ],
  [
    /Mach port not connected|(as it|Simulator) is not booted/,
    "device_not_ready",
    "Check that the simulator is booted, then retry.",
  ],
  [/retry the read|did not answer in time/, "screen_unreadable", "The app may be busy."],
  [DISPLAY_CHANGING, "screen_unreadable", "Retry when it has finished turning or folding."],
  [NOTHING_AT_POINT, "screen_unreadable", RESTART],
  [/named no frontmost application|SpringBoard (is not running|has crashed)/, "screen_unreadable", RESTART],
  [
    /DeveloperDiskImage|is not suitable for \d/,
    "unsupported",
    "idb cannot do this on a phone from iOS 17. Attach the phone to this Mac, where handset drives it with devicectl.",
  ],
  [/existing process \(PID \d+\)/, "install_failed", "If debugServer started it, stop that first."],
  [/does not support any of the architectures/, "install_failed", "Build it for this Mac's simulators."],
  [/isn't installed/, "app_not_found", "Install it first; listApps shows what is there."],
  [/not persisted application/, "app_not_debuggable", "Install it again with debuggable set."],
  [/Couldn't find test with id/, "file_not_found", "Install it first; listTestBundles shows what is there."],
  [/No crashes matching/, "file_not_found", "List the reports for their names."],
  [/in a custom device set/, "unsupported", "The simulators that handset creates have no window."],
];

export function companionFailure(rpc: string, said: string): HandsetError {
  // The companion looks at the display during and after a gesture too.
  if (rpc === "hid" && DISPLAY_CHANGING.test(said)) {
    const message = `The display changed during the input (${said}), so it may or may not have happened. Look at the screen before trying again.`;
    return new HandsetError("outcome_unknown", message);
  }
  const [, code, advice] = KNOWN.find(([words]) => words.test(said)) ?? [
    undefined,
    rpc === "install" ? "install_failed" : "action_failed",
    "`handset doctor` checks the set-up.",
  ];
  return new HandsetError(code, `idb_companion refused ${rpc}: ${said.trim().replace(/\.$/, "")}. ${advice}`);
}

const says = (words: RegExp) => (error: unknown) => error instanceof HandsetError && words.test(error.message);

export const isNothingAtPoint = says(NOTHING_AT_POINT);

/** The companion works out every key of a text first, so nothing was typed. */
export const isNotOnKeyboard = says(NOT_ON_KEYBOARD);

export function wouldCrash(label: string, what: string): HandsetError {
  const message = `${label} is of a release (1.5 or 1.6) that crashes when asked to ${what}, so it was not asked. ${UPGRADE_COMPANION}`;
  return new HandsetError("unsupported", message);
}

/** Nothing was sent. */
export function unreachable(label: string, reason: string): HandsetError {
  return new HandsetError("device_not_ready", `${label} cannot be reached (${reason}). Check that it is running.`);
}

export function connectionLost(label: string, rpc: string, reason: string): HandsetError {
  return new HandsetError(
    "outcome_unknown",
    `${label} went away during ${rpc} (${reason}), so it may or may not have happened. ` +
      "Look at the device before trying again.",
  );
}
