import { HandsetError } from "../../protocol/errors.js";
import { type FeatureFlag, FLAGS, type FlagKey } from "../../protocol/flags.js";
import { type FlagSetting, readFlags, writeFlag } from "../store/flags.js";
import type { Store } from "../store/store.js";

const KEYS = Object.keys(FLAGS) as FlagKey[];

export class Flags {
  readonly #settings: Map<string, FlagSetting>;

  constructor(private readonly store: Store) {
    this.#settings = readFlags(store);
  }

  enabled(key: FlagKey): boolean {
    return this.#settings.get(key)?.enabled ?? false;
  }

  list(): FeatureFlag[] {
    return KEYS.map((key) => this.#describe(key));
  }

  /** An absent `config` keeps the stored one, an object replaces it, and null clears it. */
  set(name: string, enabled: boolean, config?: FlagSetting["config"]): FeatureFlag {
    // AutoMobile's API page spells this one debugMode, and its daemon debug.
    const key = KEYS.find((known) => known === (name === "debugMode" ? "debug" : name));
    if (!key) throw new HandsetError("invalid_params", `Unknown feature flag: ${name}. There are ${KEYS.join(", ")}.`);
    const setting = { enabled, config: config === undefined ? this.#describe(key).config : config };
    writeFlag(this.store, key, setting);
    this.#settings.set(key, setting);
    return this.#describe(key);
  }

  #describe(key: FlagKey): FeatureFlag {
    return { key, ...FLAGS[key], enabled: false, config: null, ...this.#settings.get(key) };
  }
}
