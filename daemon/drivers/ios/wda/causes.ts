import { ADD_ACCOUNT, DEVELOPER_MODE_OFF } from "../../../../host/toolchains/webdriveragent.js";
import { xcodeCure } from "../../../../host/toolchains/xcode-setup.js";

export interface Cause {
  /** As `details.cause` gives it. */
  name: "signing" | "profile" | "trust" | "developerMode" | "uiAutomation" | "locked" | "pairing" | "port" | "xcode";
  /** What is wrong, and its cure. */
  advice: string;
}

// The words are from Appium's issues 8918, 8944, 11688, 17583 and 21434, and other projects' logs. Unconfirmed: those
// of UI Automation, pairing and the keychain.
/** xcodebuild exits with 65 for most of these. One fault brings the words of others with it, so the first that fits counts. */
const CAUSES: (Cause & { words: RegExp })[] = [
  { name: "developerMode", words: /Developer Mode (is )?disabled|enable Developer Mode/i, advice: DEVELOPER_MODE_OFF },
  {
    name: "trust",
    words: /not been explicitly trusted by the user|Developer App Certificate is not trusted/i,
    advice:
      "The phone does not trust the developer. Trust the team in Settings > General > VPN & Device Management, with the phone online.",
  },
  {
    name: "uiAutomation",
    words: /enabling automation mode/,
    advice:
      "UI Automation is off, or the phone's request for its passcode went unanswered. Turn on Settings > Developer > Enable UI Automation, and enter the passcode when asked.",
  },
  {
    name: "signing",
    words: /No Account(s| for Team)|no accounts registered|requires a development team/,
    advice: `It cannot be signed, since Xcode has no account for the team. ${ADD_ACCOUNT}, or correct ios.webDriverAgent.team.`,
  },
  {
    name: "signing",
    words: /cannot be registered to your development team/,
    advice:
      "It cannot be signed, since another team has its bundle id. Set ios.webDriverAgent.bundleId to one of your own.",
  },
  {
    name: "signing",
    words: /No signing certificate/,
    advice: `The team has no signing certificate on this Mac. ${ADD_ACCOUNT}, and add one under Manage Certificates.`,
  },
  {
    name: "signing",
    words: /errSecInternalComponent/,
    advice: "It cannot be signed, since the keychain is locked. Run `security unlock-keychain`.",
  },
  {
    name: "signing",
    words: /maximum number of (installed )?apps/,
    advice: "The phone has as many apps as a free account may sign. Delete one of them from it.",
  },
  {
    name: "signing",
    words: /No profiles for/,
    advice: `It cannot be signed, since Xcode could get no provisioning profile. ${ADD_ACCOUNT}, and check ios.webDriverAgent.team and bundleId.`,
  },
  {
    name: "profile",
    words:
      /provisioning profile.* (has expired|expired on|cannot be installed on this device|doesn't include)|valid provisioning profile for this executable|either expired or has been revoked/i,
    advice: `Its provisioning profile or certificate has expired, or does not cover this phone. ${ADD_ACCOUNT}, so that Xcode can renew it.`,
  },
  {
    name: "port",
    words: /Unable to start web server on port/,
    advice: "Its port is taken. Stop the other WebDriverAgent, or name that one in ios.webDriverAgents.",
  },
  {
    name: "pairing",
    words: /is not available because it is unpaired/,
    advice: "The phone is not paired with this Mac. Unlock it, run `handset pair`, and tap Trust.",
  },
  {
    name: "locked",
    words: /Unlock .* to Continue|could not be, unlocked/,
    advice: "The phone is locked. Unlock it, and keep it awake until WebDriverAgent has started.",
  },
];

/** Follows what xcodebuild prints, and keeps the line that best says why it fails. */
export class Diagnosis {
  #best: { rank: number; cause: Cause; line: string } | undefined;
  #firstError: string | undefined;
  #lastLine = "";

  constructor(private readonly udid: string) {}

  get cause(): Cause | undefined {
    return this.#best?.cause;
  }

  get line(): string {
    return this.#best?.line ?? this.#firstError ?? this.#lastLine;
  }

  read(line: string): void {
    // A list of destinations has the faults of other phones too.
    const isOfAnotherDevice = /^\{ platform:.* id:/.test(line) && !line.includes(this.udid);
    if (line === "" || isOfAnotherDevice) return;
    this.#lastLine = line;
    if (/\berror:|Error Domain=/.test(line)) this.#firstError ??= line;
    const known = CAUSES.findIndex(({ words }) => words.test(line));
    const advice = known === -1 ? xcodeCure(line) : undefined;
    const cause: Cause | undefined = advice ? { name: "xcode", advice } : CAUSES[known];
    const rank = advice ? CAUSES.length : known;
    if (cause && rank < (this.#best?.rank ?? Infinity)) this.#best = { rank, cause, line };
  }
}
