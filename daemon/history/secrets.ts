import type { Screen } from "../../protocol/models/screen.js";
import { escapePlaceholders } from "../../protocol/placeholders.js";
import { Latest } from "../runtime/latest.js";
import { mapTexts } from "../runtime/map-texts.js";
import { type DeviceSecrets, MAX_SECRETS, type Secret } from "../secrets/device-secrets.js";
import { ANY_CHARACTER, patternOf } from "../secrets/patterns.js";

export const MASK = "••••••";

/** The tools whose `text` may be a password. */
export const TYPING: readonly string[] = ["inputText", "clipboard", "flowType"];

interface Sought {
  secret: string;
  /** Absent for what is only suspected. */
  name?: string;
  pattern: RegExp;
}

/** What must be kept out of one history: all that its lease typed in secret, and what its devices were given before. */
export class Secrets {
  readonly #own = new Latest<string, Secret>(MAX_SECRETS);
  readonly #devices = new Set<DeviceSecrets>();
  #changes = 0;
  #sought: { version: number; longestFirst: Sought[] } | undefined;

  /** `names` is the stored list of those given out, and is added to. */
  constructor(private readonly names: string[] = []) {}

  get isEmpty(): boolean {
    return this.#own.size === 0 && this.#all().length === 0 && !this.hasLost;
  }

  /** Whether a device was given a secret before the daemon restarted, which cannot be sought. */
  get hasLost(): boolean {
    return [...this.#devices].some(({ hasLost }) => hasLost);
  }

  include(device: DeviceSecrets): void {
    this.#devices.add(device);
    this.#changes++;
  }

  /** Call before masking what is on a screen. */
  suspect(screen: Screen, deviceId: string): void {
    for (const device of this.#devices) if (device.deviceId === deviceId) device.suspect(screen);
  }

  has(text: string): boolean {
    return this.#own.has(text);
  }

  /** Gives the name of the parameter that stands for it. One that is not `sought` is only ever replaced whole. */
  add(secret: string, wantedName: string, sought = true): string {
    let name = this.#own.get(secret)?.name;
    if (name === undefined) {
      name = wantedName;
      for (let copy = 2; this.names.includes(name); copy++) name = `${wantedName}${copy}`;
      if (this.names.push(name) > 4 * MAX_SECRETS) this.names.shift();
    }
    const pattern = this.#own.get(secret)?.pattern ?? (sought ? patternOf(secret) : undefined);
    this.#own.set(secret, { name, pattern });
    this.#changes++;
    return name;
  }

  /** For what an app or a message says. */
  mask(text: string): string {
    return this.#all().reduce((rest, { pattern }) => rest.replace(pattern, MASK), text);
  }

  /** For what a caller said, where a mere lookalike of a secret must stay as it is to be replayed. */
  maskArgument(text: string): string {
    return this.#replaceCertain(text, () => MASK);
  }

  /** Text as a plan spells it, with a placeholder for each secret. */
  spell(text: string): string {
    // By way of their numbers, so that a secret such as "password" is not found again in its own placeholder.
    const names: string[] = [];
    const marked = this.#replaceCertain(
      text,
      (secret, name) => `\ud800${names.push(this.add(secret, name)) - 1}\ud800`,
    );
    return escapePlaceholders(marked).replace(/\ud800(\d+)\ud800/g, (_, at) => `\${${names[at]}}`);
  }

  #replaceCertain(text: string, by: (secret: string, name: string) => string): string {
    let rest = text;
    for (const { secret, name, pattern } of this.#all()) {
      if (name !== undefined && pattern !== ANY_CHARACTER) rest = rest.replace(pattern, () => by(secret, name));
    }
    return rest;
  }

  #all(): Sought[] {
    let version = this.#changes;
    for (const device of this.#devices) version += device.version;
    if (this.#sought?.version === version) return this.#sought.longestFirst;
    const ofDevices = [...this.#devices].flatMap(({ suspects, typed }) => [...suspects, ...typed]);
    const longestFirst = [
      ...new Map<string, Partial<Secret>>([...ofDevices, ...[...this.#own].filter(([, { pattern }]) => pattern)]),
    ]
      .flatMap(([secret, { name, pattern }]) => (pattern ? { secret, name, pattern } : []))
      .sort((a, b) => b.secret.length - a.secret.length);
    this.#sought = { version, longestFirst };
    return longestFirst;
  }
}

/** For text that may be a secret, in the one message that may quote it. */
export function maskOnce(message: string, typed: string): string {
  const pattern = patternOf(typed);
  return pattern ? message.replace(pattern, MASK) : message;
}

const FREE_TEXT = new Set(["text", "label", "value", "hint", "message", "error", "summary", "report", "tag"]);

/** Masks what apps and messages say, and leaves ids, roles and codes alone. */
export function maskFreeText<T>(value: T, secrets: Secrets): T {
  return secrets.isEmpty ? value : mapTexts(value, (text, key) => (FREE_TEXT.has(key) ? secrets.mask(text) : text));
}
