import type { AndroidConfig } from "../../../../protocol/config/android.js";
import type { DeviceInfo } from "../../../../protocol/models/device.js";
import { identityOf, type Profile } from "../profile.js";
import type { ServerFailures } from "./failures.js";

const MIN_API = 26;

export function whyNotSupported({ apiLevel, osVersion }: Profile): string | undefined {
  return apiLevel < MIN_API ? `The on-device server needs Android 8, and this is ${osVersion}.` : undefined;
}

function whyNotAllowed({ kind }: Profile, { emulators, phones }: AndroidConfig["fastPath"]): string | undefined {
  if (kind === "emulator") return emulators ? undefined : "android.fastPath.emulators is false in config.json.";
  if (phones) return undefined;
  return (
    "The on-device server is off for phones, since it listens on the phone's network. " +
    "Set android.fastPath.phones in config.json to allow it."
  );
}

/** Whether one device uses the on-device server. */
export class ServerChoice {
  /** How long one attempt to start the server may take. */
  readonly startMs: number;
  readonly #ruledOut: string | undefined;
  readonly #tooOld: boolean;
  readonly #device: string;

  constructor(
    readonly profile: Profile,
    config: AndroidConfig["fastPath"],
    private readonly failures: ServerFailures,
    /** Has the device listed anew. */
    readonly changed: () => void,
  ) {
    this.startMs = config.startSeconds * 1000;
    this.#ruledOut = whyNotSupported(profile) ?? whyNotAllowed(profile, config);
    this.#tooOld = whyNotSupported(profile) !== undefined;
    this.#device = `${identityOf(profile)} ${profile.apiLevel}`;
  }

  get allowed(): boolean {
    return this.#ruledOut === undefined;
  }

  get whyNot(): string | undefined {
    return this.#ruledOut ?? this.failures.reasonFor(this.#device);
  }

  get automation(): NonNullable<DeviceInfo["automation"]> {
    if (!this.whyNot) return { path: "on-device server" };
    const cause = this.#tooOld ? "unsupported" : this.allowed ? "failure" : "config";
    return { path: "uiautomator dump", reason: this.whyNot, cause };
  }

  /** `mayPass` is for what a busy machine causes, after which the server is soon tried again. */
  fallBack(reason: string, kind: { mayPass: boolean }): void {
    const told = `The on-device server failed here. ${reason} ide/updateService tries it again.`;
    this.failures.remember(this.#device, told, kind);
    this.changed();
  }

  forgetFailure(): void {
    this.failures.forget(this.#device);
    this.changed();
  }
}
