import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { centerOf } from "../../../screen/geometry.js";
import { descend } from "../../../screen/tree.js";
import type { InputOperations, ScreenOperations } from "../../operations/interaction.js";
import type { StateOperations } from "../../operations/state.js";
import { eventually } from "../../shared/eventually.js";
import { sh } from "../adb/command.js";
import { commandFailed } from "../adb/link.js";
import type { Target } from "../target.js";

/** Android enrols nobody on a device that has no screen lock. */
const PIN = "1111";
/** Exists while the screen lock is handset's, so that nobody else's is ever removed. */
const PIN_MARK = "/data/local/tmp/handset-pin";
/** The console's numbers for the finger that is enrolled, and for one that never is. */
const FINGERS = { enrolled: 1, stranger: 9999 };
/** From here removing the screen lock removes the fingerprints, which is the shell's only way to. */
const REMOVAL_API = 30;
const WIZARD_MS = 60_000;
const ANSWER_MS = 5000;

type BiometricOperations = Pick<StateOperations, "isBiometricEnrolled" | "enrollBiometric" | "presentBiometric">;
type Controls = Pick<ScreenOperations, "readScreen" | "foregroundApp"> & Pick<InputOperations, "tap">;

/** An emulator's fingerprint sensor, which its console touches. */
export function fingerprintOperations(target: Target, controls: Controls): BiometricOperations {
  const { link, profile } = target;

  async function readSensor(ctx: Context) {
    const dump = await link.check("Asking the fingerprint sensor", sh`am get-current-user; dumpsys fingerprint`, ctx);
    const ofUser = new RegExp(`\\{"id":${Number.parseInt(dump, 10)},[^}]*`).exec(dump)?.[0] ?? "";
    const number = (name: string) => Number(new RegExp(`"${name}":(\\d+)`).exec(ofUser)?.[1] ?? 0);
    const operation = /^Current operation: (.*)/m.exec(dump)?.[1];
    return {
      enrolled: number("count") > 0,
      accepted: number("accept") + number("acceptCrypto"),
      rejected: number("reject") + number("rejectCrypto"),
      // Before Android 12 the dump does not tell.
      mayBeAsking: operation?.includes("Authentication") ?? true,
    };
  }

  const isEnrolled = async (ctx: Context) => (await readSensor(ctx)).enrolled;

  async function touch(finger: number, ctx: Context): Promise<void> {
    await target.console(["finger", "touch", finger], ctx);
    await target.console(["finger", "remove"], ctx);
  }

  /** Pages are known by their activities, and the way on is the last button, which no language changes. */
  async function advanceWizard(ctx: Context): Promise<void> {
    const { activity = "" } = (await controls.foregroundApp(ctx)) ?? {};
    const [wantsPin, isIntroduction] = [/ConfirmLock/.test(activity), /EnrollIntro/.test(activity)];
    if (!wantsPin && !isIntroduction) return touch(FINGERS.enrolled, ctx);
    const elements = descend((await controls.readScreen({}, ctx)).roots);
    const isStillThere = (await controls.foregroundApp(ctx))?.activity === activity;
    if (!isStillThere) return;
    if (wantsPin && elements.some(({ role, focused }) => role === "field" && focused)) {
      await link.check("Entering the PIN", sh`input text ${PIN} && input keyevent 66`, ctx);
    }
    const onward = elements.findLast(({ role, appId }) => role === "button" && appId === "com.android.settings");
    if (isIntroduction && onward) await controls.tap(centerOf(onward.bounds), ctx);
  }

  async function enroll(ctx: Context): Promise<void> {
    const setPin = sh`touch ${PIN_MARK} && locksettings set-pin ${PIN} || { rm -f ${PIN_MARK}; false; }`;
    const locked = await link.shell(sh`[ -f ${PIN_MARK} ] || { ${setPin}; }`, ctx);
    if (locked.exitCode !== 0) {
      if (!locked.stdout.includes("didn't match")) throw commandFailed("Setting a screen lock", locked);
      const message =
        "The emulator has a screen lock of its own, which enrolling asks for. Remove it, or add a fingerprint in Settings with `adb emu finger touch 1`.";
      throw new HandsetError("unsupported", message);
    }
    ctx.note("going through the fingerprint pages of Settings");
    await link.check("Opening Settings", sh`am start -W -a android.settings.FINGERPRINT_ENROLL`, ctx);
    try {
      const done = await eventually(WIZARD_MS, ctx, async () => {
        await advanceWizard(ctx);
        return isEnrolled(ctx);
      });
      if (done) return;
      const message =
        "Settings enrolled no fingerprint. Check that the AVD has a fingerprint sensor, or add one by hand with `adb emu finger touch 1`.";
      throw new HandsetError("action_failed", message);
    } finally {
      if (!ctx.signal.aborted) await link.shell(sh`am force-stop com.android.settings`, ctx);
    }
  }

  async function unenroll(ctx: Context): Promise<void> {
    const clear = sh`locksettings clear --old ${PIN}; rm -f ${PIN_MARK}; echo ours`;
    const { stdout } = await link.shell(sh`[ ! -f ${PIN_MARK} ] || { ${clear}; }`, ctx);
    const wasOurs = /^ours/m.test(stdout);
    if (await eventually(wasOurs ? ANSWER_MS : 0, ctx, async () => !(await isEnrolled(ctx)))) return;
    const message = "The fingerprint belongs to a screen lock that handset did not set. Remove it in Settings.";
    throw new HandsetError(wasOurs ? "action_failed" : "unsupported", message);
  }

  return {
    isBiometricEnrolled: isEnrolled,

    async enrollBiometric(enrolled, ctx) {
      if (!enrolled) return unenroll(ctx);
      if (await isEnrolled(ctx)) return;
      if (profile.apiLevel >= REMOVAL_API) return enroll(ctx);
      const message =
        "Before Android 11 handset could not remove a fingerprint again. Add one in Settings with `adb emu finger touch 1`.";
      throw new HandsetError("unsupported", message);
    },

    async presentBiometric({ matching }, ctx) {
      const notAsking = new HandsetError(
        "action_failed",
        "Nothing asks for a fingerprint. Open the app's prompt first.",
      );
      let sensor = await readSensor(ctx);
      const sensorComes = (holds: () => boolean) =>
        eventually(ANSWER_MS, ctx, async () => {
          sensor = await readSensor(ctx);
          return holds();
        });
      ctx.note("waiting for a prompt that asks for a fingerprint");
      if (!sensor.mayBeAsking && !(await sensorComes(() => sensor.mayBeAsking))) throw notAsking;
      const { accepted, rejected } = sensor;
      // The console says OK whether or not anything listens.
      await touch(matching ? FINGERS.enrolled : FINGERS.stranger, ctx);
      if (!(await sensorComes(() => sensor.accepted > accepted || sensor.rejected > rejected))) throw notAsking;
      if (sensor.accepted > accepted === matching) return { confirmed: true };
      const message = `Android ${matching ? "rejected" : "accepted"} the finger, so the one that is enrolled is not the console's finger ${FINGERS.enrolled}. Remove the screen lock in Settings, and enrol with handset.`;
      throw new HandsetError("action_failed", message);
    },
  };
}
