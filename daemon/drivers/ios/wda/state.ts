import { z } from "zod";
import { pngSize } from "../../../../host/images/convert.js";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { Operations } from "../../operations.js";
import { parseAnswer, type WdaClient } from "./client.js";
import { isRefusal } from "./http.js";
import { displayOf } from "./queries.js";

const LOCATION = "/wda/simulatedLocation";
const PNG_IN_BASE64 = "iVBORw0KGgo";

/** Screenshots, location and appearance. `rest` ends a simulated location. */
export function stateOperations(client: WdaClient) {
  let display: Awaited<ReturnType<typeof displayOf>> | undefined;
  /** Only a runner can end the simulation, so it is kept running until then. */
  let releaseRunner: (() => void) | undefined;

  function letRunnerStop(): void {
    releaseRunner?.();
    releaseRunner = undefined;
  }

  async function clearLocation(ctx: Context): Promise<void> {
    await client.callWithoutSession("DELETE", LOCATION, undefined, ctx).finally(letRunnerStop);
  }

  const operations = {
    // WebDriverAgent turns the picture upright, and takes it even while an app blocks its other routes.
    async screenshot(ctx) {
      display ??= await displayOf(client, ctx);
      const route = "/screenshot";
      const encoded = parseAnswer(z.string(), await client.callWithoutSession("GET", route, undefined, ctx), route);
      if (!encoded.startsWith(PNG_IN_BASE64)) {
        throw new HandsetError("action_failed", "WebDriverAgent's screenshot is not a PNG. Try again.");
      }
      const png = Buffer.from(encoded, "base64");
      const [pixels, points] = [pngSize(png), display.screenSize];
      const scale = points && Math.max(pixels.width, pixels.height) / Math.max(points.width, points.height);
      return { png, scale: scale && Number.isFinite(scale) ? scale : display.scale, turns: 0 };
    },

    async setLocation({ latitude, longitude }, ctx) {
      const wasSimulated = releaseRunner !== undefined;
      releaseRunner ??= await client.runner.use(ctx);
      await client.callWithoutSession("POST", LOCATION, { latitude, longitude }, ctx).catch((error: unknown) => {
        if (!wasSimulated && isRefusal(error)) letRunnerStop();
        throw error;
      });
    },

    clearLocation,

    async setAppearance(name, ctx) {
      await client.callWithoutSession("POST", "/wda/device/appearance", { name }, ctx);
    },
  } satisfies Partial<Operations>;
  return { operations, rest: async (ctx: Context) => releaseRunner && clearLocation(ctx) };
}
