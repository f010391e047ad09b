import type { Screen } from "../../protocol/models/screen.js";
import type { Clock } from "../runtime/clock.js";
import { Latest } from "../runtime/latest.js";
import type { Log } from "../runtime/log.js";
import { layoutOf } from "../screen/layout.js";
import { type SecretMark, secretMarks } from "../store/secret-marks.js";
import type { Store } from "../store/store.js";
import { patternOf } from "./patterns.js";

export const MAX_SECRETS = 64;
const MAX_SUSPECTS = 1000;
/** How long after it was typed a secret that a restart has lost is still looked for. */
const LOST_SECRET_MS = 24 * 60 * 60 * 1000;

export interface Secret {
  /** Of the parameter that stands for it in a plan. */
  name: string;
  pattern?: RegExp;
}

/**
 * What was typed in secret on one device, by anyone, since its screen outlives a lease. The secrets are in memory only.
 * Of one from before a restart only the length and the app are known, so every text of that length is suspected there.
 */
export class DeviceSecrets {
  readonly typed = new Latest<string, Secret & { appId: string }>(MAX_SECRETS);
  readonly suspects = new Latest<string, Pick<Secret, "pattern">>(MAX_SUSPECTS);
  /** Changes whenever `typed` or `suspects` does. */
  version = 0;

  constructor(
    private readonly keeper: SecretKeeper,
    readonly deviceId: string,
    private lost: readonly SecretMark[],
  ) {}

  /** Whether the device may show or log a secret that is not known. */
  get hasLost(): boolean {
    if (this.lost.length > 0) this.#keepLost(({ typedAt }) => typedAt > this.keeper.oldestMarkAt);
    return this.lost.length > 0;
  }

  add(secret: string, name: string, appId = ""): void {
    this.typed.set(secret, { name, appId, pattern: patternOf(secret) });
    this.version++;
    this.keeper.mark({ deviceId: this.deviceId, appId, length: secret.length });
  }

  /** Finds on a screen what may be a lost secret. A button's words are the app's own. */
  suspect(screen: Screen): void {
    if (!this.hasLost) return;
    const mayBeHere = ({ appId }: SecretMark) => !appId || !screen.appId || appId === screen.appId;
    const lengths = new Set(this.lost.filter(mayBeHere).map(({ length }) => length));
    for (const { element } of layoutOf(screen).nodes) {
      const texts = element.role === "button" ? [] : [element.text, element.label, element.value];
      for (const word of texts.flatMap((text = "") => [text, ...text.split(/\s+/)])) {
        if (!lengths.has(word.length) || this.suspects.has(word)) continue;
        this.suspects.set(word, { pattern: patternOf(word) });
        this.version++;
      }
    }
  }

  /** Whether a text that was taken from a screen may hold a lost secret. */
  mayHoldLost(text: string, screen: Screen): boolean {
    this.suspect(screen);
    return [...this.suspects.keys()].some((suspect) => text.includes(suspect));
  }

  /** An app that was stopped does not show what it was given. One that was wiped cannot show it again. */
  appEnded(appId: string, isWiped: boolean): void {
    this.#keepLost((mark) => mark.appId !== appId);
    this.keeper.unmark(this.deviceId, appId);
    for (const [secret, typed] of isWiped ? this.typed : []) if (typed.appId === appId) this.typed.delete(secret);
    this.version++;
  }

  #keepLost(isKept: (mark: SecretMark) => boolean): void {
    this.lost = this.lost.filter(isKept);
    if (this.lost.length > 0) return;
    this.suspects.clear();
    this.version++;
  }
}

/** Every device's secrets, and the marks that outlive the daemon. */
export class SecretKeeper {
  readonly #devices = new Map<string, DeviceSecrets>();
  readonly #marks: ReturnType<typeof secretMarks>;
  readonly #lost: SecretMark[];

  constructor(private readonly setup: { clock: Clock; log: Log; store: Store }) {
    this.#marks = secretMarks(setup.store);
    this.#lost = this.#marks.since(this.oldestMarkAt);
  }

  get oldestMarkAt(): number {
    return this.setup.clock.now() - LOST_SECRET_MS;
  }

  of(deviceId: string): DeviceSecrets {
    const known = this.#devices.get(deviceId);
    if (known) return known;
    const secrets = new DeviceSecrets(
      this,
      deviceId,
      this.#lost.filter((mark) => mark.deviceId === deviceId),
    );
    this.#devices.set(deviceId, secrets);
    return secrets;
  }

  mark(mark: Omit<SecretMark, "typedAt">): void {
    this.#write(() => this.#marks.add({ ...mark, typedAt: this.setup.clock.now() }, this.oldestMarkAt));
  }

  unmark(deviceId: string, appId: string): void {
    this.#write(() => this.#marks.drop(deviceId, appId));
  }

  /** A full disk must not fail a call that has acted. */
  #write(change: () => void): void {
    try {
      change();
    } catch (error) {
      this.setup.log.warn({ err: error }, "could not save that a device was given a secret");
    }
  }
}
