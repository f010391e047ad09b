import { z } from "zod";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { AppOperations } from "../../operations/apps.js";
import { parseAnswer, type WdaClient } from "./client.js";
import { isRefusal } from "./http.js";
import { activeApp, isLocked, unlessRefused } from "./queries.js";

/** Of XCUIApplicationState: suspended, in the background and in front follow from this one. */
const FIRST_RUNNING_STATE = 2;
const NOT_INSTALLED = /unknown to FrontBoard|NotFound|not installed|returned nil/i;

export async function isRunning(client: WdaClient, bundleId: string, ctx: Context): Promise<boolean> {
  const route = "/wda/apps/state";
  return parseAnswer(z.number(), await client.post(route, { bundleId }, ctx), route) >= FIRST_RUNNING_STATE;
}

/** For a device that neither simctl nor devicectl reaches. */
export function wdaApps(client: WdaClient): Pick<AppOperations, "launchApp" | "terminateApp" | "openLink"> {
  const terminate = (bundleId: string, ctx: Context) => client.post("/wda/apps/terminate", { bundleId }, ctx);

  async function launchFailure(appId: string, said: string, ctx: Context): Promise<HandsetError> {
    if (NOT_INSTALLED.test(said)) return new HandsetError("app_not_found", `${appId} is not installed on this device.`);
    if (await unlessRefused(isLocked(client, ctx))) {
      return new HandsetError("device_not_ready", `${appId} did not start. Unlock the phone, and try again.`);
    }
    const message = `${appId} did not start. Check that it is installed, and that it does not crash. ${said}`;
    return new HandsetError("action_failed", message.trim());
  }

  return {
    async launchApp({ appId, restart, args = [], env = {} }, ctx) {
      try {
        if (restart) await terminate(appId, ctx);
        await client.post("/wda/apps/launch", { bundleId: appId, arguments: args, environment: env }, ctx);
      } catch (error) {
        throw isRefusal(error)
          ? await launchFailure(appId, NOT_INSTALLED.test(error.said) ? error.said : error.message, ctx)
          : error;
      }
      // XCTest only records some failures to launch, and WebDriverAgent then answers OK.
      const inFront = await unlessRefused(activeApp(client, ctx));
      if (inFront?.bundleId === appId) return { pid: inFront.pid };
      if (await isRunning(client, appId, ctx)) return {};
      throw await launchFailure(appId, "", ctx);
    },

    async terminateApp(appId, ctx) {
      return { wasRunning: (await terminate(appId, ctx)) === true };
    },

    async openLink(url, ctx) {
      await client.post("/url", { url }, ctx);
    },
  };
}
