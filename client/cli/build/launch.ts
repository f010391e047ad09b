import { prepareLaunch, settingsOf, variesByPlatform } from "../../../host/environments.js";
import type { Environment } from "../../../protocol/models/environment.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import { unwrapResult } from "../../library/results.js";
import type { Cli } from "../frame/cli.js";

type Launch = Partial<ToolArguments<"launchApp">>;

/** Sets the environment's preferences, and gives the launch its app and its arguments. */
export async function launchIn(
  cli: Cli,
  environment: Environment,
  given: Launch,
  { isAskedFor, signal = cli.signal }: { isAskedFor?: boolean; signal?: AbortSignal },
): Promise<Launch> {
  const target = { sessionUuid: given.sessionUuid, deviceId: given.deviceId, platform: given.platform };
  const { platform } = variesByPlatform(environment) ? await cli.tool("describeDevice", target, { signal }) : {};
  const settings = settingsOf(environment, platform);
  const appId = given.appId ?? settings.appId;
  if (appId === undefined) return given;
  if (isAskedFor && appId !== settings.appId) {
    const its = settings.appId ? `whose app is ${settings.appId}` : "which has no appId";
    cli.note(`warning: ${appId} gets nothing from the environment ${environment.name}, ${its}.`);
  }
  const { idempotencyKey: key } = cli.options;
  return prepareLaunch(settings, { ...given, appId }, async (tool, args) =>
    unwrapResult(
      tool,
      await cli.callTool(tool, { ...target, ...args }, { signal, idempotencyKey: key && `${key}:${tool}` }),
    ),
  );
}
