import type { VirtualApp } from "../../../protocol/virtual-app.js";
import type { FakeDevice } from "./device.js";
import { type DeviceCommand, optionIn } from "./shims.js";

const SETTINGS = "com.android.settings";
const TOUCHES_TO_ENROLL = 3;
/** Screens that are named after their activities. */
const PAGES = {
  pin: ".password.ConfirmLockPassword$InternalActivity",
  introduction: ".biometrics.fingerprint.FingerprintEnrollIntroduction",
  sensor: ".biometrics.fingerprint.FingerprintEnrollFindSensor",
};

/** In no language that a driver could know. Each page has a button that gives up. */
function wizard(pin: string): VirtualApp["screens"] {
  const giveUp = { button: "Nein danke", tap: [{ reset: "settings" }] };
  const onward = [{ if: { read: true }, go: PAGES.sensor, else: [{ set: { read: true } }] }];
  const submit = [{ if: { password_entry: pin }, go: PAGES.introduction }];
  return {
    [PAGES.pin]: { elements: [{ field: "PIN", id: "password_entry", password: true, submit }] },
    [PAGES.introduction]: { elements: [{ space: "fill" }, { row: [giveUp, { button: "Weiter", tap: onward }] }] },
    [PAGES.sensor]: { elements: [{ text: "Sensor berühren" }, giveUp] },
  };
}

/** An emulator's sensor, with the screen lock that it depends on. */
export class Fingerprint {
  pin: string | undefined;
  #finger: string | undefined;
  #touches = 0;
  readonly #counts = { accept: 0, reject: 0 };

  constructor(private readonly device: FakeDevice) {}

  openWizard() {
    const { player } = this.device;
    Object.assign(player.apps.get(SETTINGS).app.screens, wizard(this.pin));
    player.launch(SETTINGS, { restart: true });
    player.apps.front.run([{ go: PAGES.pin }]);
    player.pressKey("tab");
    this.#touches = 0;
  }

  /** Nothing comes of a touch that nobody waits for. */
  touch(finger: string) {
    const { front, prompts } = this.device.player.apps;
    if (front.visit.name === PAGES.sensor && ++this.#touches === TOUCHES_TO_ENROLL) this.enroll(finger);
    else if (prompts.presentBiometric(finger === this.#finger)) {
      this.#counts[finger === this.#finger ? "accept" : "reject"]++;
    }
  }

  enroll(finger: string | undefined) {
    this.#finger = finger;
    this.device.player.apps.settings.biometricEnrolled = finger !== undefined;
  }

  dump() {
    const prints = [{ id: 0, count: Number(this.#finger !== undefined), ...this.#counts, acceptCrypto: 0 }];
    const client = "com.android.server.biometrics.sensors.fingerprint.aidl.FingerprintAuthenticationClient";
    const operation = this.device.player.apps.prompts.showing?.isBiometric ? `{[7] ${client}}, State: 2` : null;
    const scheduler = this.device.apiLevel >= 31 ? `Current operation: ${operation}\nPending operations: 0\n` : "";
    return `${JSON.stringify({ service: "FingerprintProvider/default", prints })}\n${scheduler}`;
  }
}

export const fingerprintCommands: Record<string, DeviceCommand> = {
  "dumpsys fingerprint": (_args, { device, out }) => out(device.fingerprint.dump()),

  locksettings([verb, ...rest], { device: { fingerprint, apiLevel }, out }) {
    const old = optionIn(rest, "--old");
    if (old !== fingerprint.pin) {
      out(
        fingerprint.pin
          ? `Old password '${old ?? ""}' didn't match\n`
          : "Old password provided but user has no password\n",
      );
      return 255;
    }
    fingerprint.pin = verb === "set-pin" ? rest.at(-1) : undefined;
    if (verb === "clear" && apiLevel >= 30) fingerprint.enroll(undefined);
    out(verb === "clear" ? "Lock credential cleared\n" : `Pin set to '${fingerprint.pin}'\n`);
  },
};
