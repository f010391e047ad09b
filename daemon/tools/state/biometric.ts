import { HandsetError } from "../../../protocol/errors.js";
import type { stateTools } from "../../../protocol/tools/state.js";
import type { ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";

export function biometricHandlers({ pool }: Core): Pick<ToolHandlers<typeof stateTools>, "biometric"> {
  return {
    async biometric({ action }, call) {
      const { device, ctx } = call;
      const wasEnrolled = await device.isBiometricEnrolled(ctx);
      if (action !== "match" && action !== "fail") {
        const enrolled = action.startsWith("enrol");
        await pool.undoLog.change(call, "biometric enrolment", ["enrollBiometric", wasEnrolled], () =>
          device.enrollBiometric(enrolled, ctx),
        );
        return { message: `${enrolled ? "A" : "No"} face or finger is enrolled`, action, enrolled };
      }
      if (!wasEnrolled) {
        const message = "No face or finger is enrolled, so no app can ask for one. Enroll one, then open the prompt.";
        throw new HandsetError("action_failed", message);
      }
      const matching = action === "match";
      const { confirmed } = await device.presentBiometric({ matching }, ctx);
      const message = confirmed
        ? `The device ${matching ? "accepted" : "rejected"} the face or finger`
        : `Presented ${matching ? "the enrolled" : "an unknown"} face or finger. This device does not tell whether a prompt took it`;
      return { message, action, enrolled: true, confirmed };
    },
  };
}
