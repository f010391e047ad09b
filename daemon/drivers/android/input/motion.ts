import { HandsetError } from "../../../../protocol/errors.js";
import { backgroundContext, sleep } from "../../../runtime/context.js";
import type { InputOperations } from "../../operations/interaction.js";
import { excerpt } from "../adb/link.js";
import type { Target } from "../target.js";
import { injectByShell } from "./inject.js";

const SWING_MS = 100;

export function motionOperations(target: Target): Pick<InputOperations, "rotate" | "shake"> {
  const { server, console } = target;
  return {
    rotate: (rotation, ctx) =>
      injectByShell(target, { what: "Rotating", command: server.settings.rotate(rotation) }, ctx),

    async shake({ durationMs, intensity }, ctx) {
      const answer = await console(["sensor", "get", "acceleration"], ctx);
      const atRest = /=\s*(\S+:\S+:\S+)/.exec(answer)?.[1];
      if (!atRest) {
        const message = `The emulator gave no acceleration (${excerpt(answer)}). Switch on its AVD's accelerometer.`;
        throw new HandsetError("unsupported", message);
      }
      try {
        // Shake detectors count changes of direction, so one steady push would not do.
        for (let swing = 0; swing < Math.max(2, durationMs / SWING_MS); swing++) {
          const push = swing % 2 === 0 ? intensity : -intensity;
          await console(["sensor", "set", "acceleration", `${push}:${push}:${push}`], ctx);
          await sleep(SWING_MS, ctx);
        }
      } finally {
        await console(["sensor", "set", "acceleration", atRest], backgroundContext(ctx));
      }
    },
  };
}
