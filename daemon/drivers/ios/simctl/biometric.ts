import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { StateOperations } from "../../operations/state.js";
import type { SimulatorRef } from "./simctl.js";

const ENROLLMENT = "com.apple.BiometricKit.enrollmentChanged";
/** Face ID and Touch ID. A simulator has one of them. */
const SENSORS = ["pearl", "fingerTouch"];

/** Through the notifications that Simulator's own menu posts. */
export function simctlBiometric({
  simctl,
  udid,
}: SimulatorRef): Pick<StateOperations, "isBiometricEnrolled" | "enrollBiometric" | "presentBiometric"> {
  const notifyutil = (args: string[], ctx: Context) => simctl.run(["spawn", udid, "notifyutil", ...args], ctx);
  const isBiometricEnrolled = async (ctx: Context) => /\s1\s*$/.test(await notifyutil(["-g", ENROLLMENT], ctx));

  return {
    isBiometricEnrolled,

    async enrollBiometric(enrolled, ctx) {
      await notifyutil(["-s", ENROLLMENT, enrolled ? "1" : "0", "-p", ENROLLMENT], ctx);
      if ((await isBiometricEnrolled(ctx)) === enrolled) return;
      const message = "The simulator did not change its enrolment. Its model may have neither Face ID nor Touch ID.";
      throw new HandsetError("action_failed", message);
    },

    async presentBiometric({ matching }, ctx) {
      const post = (sensor: string) => ["-p", `com.apple.BiometricKit_Sim.${sensor}.${matching ? "match" : "nomatch"}`];
      await notifyutil(SENSORS.flatMap(post), ctx);
      return { confirmed: false };
    },
  };
}
