import type { Preference } from "../../../../protocol/models/apps.js";
import type { VirtualApp } from "../../../../protocol/virtual-app.js";
import { Motion } from "./motion.js";

/** The preference file in which an app keeps the values that its file lists under `preferences`. */
const APP_PREFERENCE_FILE = "settings";

/** An app and the data that outlives its process. */
export class InstalledApp {
  /** By file name, then by key. */
  readonly preferenceFiles = new Map<string, Map<string, Preference>>();
  readonly permissions = new Map<string, "granted" | "denied">();
  /** Its own, in place of the device's. */
  languages: string[] = [];
  /** The way back that it had when the system ended it, which its next launch restores. */
  savedScreens: string[] = [];
  /** What its file asks for. */
  motion: Motion | undefined;

  constructor(
    public app: VirtualApp,
    readonly system: boolean,
  ) {
    this.motion = Motion.of(app.motion);
  }

  upgrade(app: VirtualApp): void {
    this.app = app;
    this.motion = Motion.of(app.motion);
  }

  get name(): string {
    return this.app.name ?? this.app.appId;
  }

  isPreference(name: string): boolean {
    return Object.hasOwn(this.app.preferences, name);
  }

  preference(key: string): string {
    return this.preferenceFiles.get(APP_PREFERENCE_FILE)?.get(key)?.value ?? String(this.app.preferences[key]);
  }

  setPreference(key: string, value: string): void {
    const initial = this.app.preferences[key];
    let type: Preference["type"] = "STRING";
    if (typeof initial === "boolean" && /^(true|false)$/.test(value)) type = "BOOLEAN";
    else if (typeof initial === "number" && /^-?\d{1,9}$/.test(value)) type = "INT";
    else if (typeof initial === "number" && /^-?\d+\.\d+$/.test(value)) type = "FLOAT";
    this.preferenceFile(APP_PREFERENCE_FILE).set(key, { key, type, value });
  }

  /** Makes the file if it does not exist. */
  preferenceFile(name: string): Map<string, Preference> {
    const file = this.preferenceFiles.get(name) ?? new Map<string, Preference>();
    this.preferenceFiles.set(name, file);
    return file;
  }

  /** As real apps do at launch. */
  storeDefaults(): void {
    for (const key of Object.keys(this.app.preferences)) {
      if (!this.preferenceFiles.get(APP_PREFERENCE_FILE)?.has(key)) this.setPreference(key, this.preference(key));
    }
  }
}
