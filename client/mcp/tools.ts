import { canonicalFor } from "../../protocol/arguments/canonical.js";
import { HandsetError } from "../../protocol/errors.js";
import type { ListedTool, ToolResult } from "../../protocol/methods/mcp.js";
import type { Wanted } from "../../protocol/methods/sessions.js";
import { findBuiltInTool, propertiesOf } from "../library/catalog.js";
import type { HandsetClient } from "../library/client.js";
import type { CallOptions } from "../library/connection.js";
import type { AgentDevice } from "./agent-device.js";
import { checkArguments, runsOnLease } from "./listing.js";
import { acrossRestart } from "./restart.js";

const WANTED = {
  platform: { type: "string", enum: ["android", "ios"] },
  deviceId: { type: "string" },
  name: { type: "string", description: "Such as iPhone 17 Pro" },
  osVersion: { type: "string" },
} satisfies Record<keyof Wanted, object>;

const USE_DEVICE: ListedTool = {
  name: "useDevice",
  description: "Choose your device, in place of the one you have. Without this, your first call leases any free one.",
  inputSchema: { type: "object", properties: WANTED },
  annotations: { readOnlyHint: false, destructiveHint: false },
};

/** The server's own tools. They are always listed, since the lease is the server's and not the daemon's to manage. */
export const LEASE_TOOLS: ListedTool[] = [
  USE_DEVICE,
  {
    name: "releaseDevice",
    description: "Give your device back for others to use, when you are done with it.",
    inputSchema: { type: "object", properties: {} },
    annotations: { readOnlyHint: false, destructiveHint: false },
  },
];

export function jsonResult(body: { success: boolean } & Record<string, unknown>): ToolResult {
  return { content: [{ type: "text", text: JSON.stringify(body) }], ...(!body.success && { isError: true }) };
}

/** Runs a tool for the agent, on its device when it needs one. */
export async function callForAgent(
  { client, device }: { client: HandsetClient; device: AgentDevice },
  name: string,
  given: Record<string, unknown>,
  options: CallOptions,
): Promise<ToolResult> {
  if (name === "useDevice") {
    const { deviceId, platform } = await device.choose(wantedFrom(canonicalFor(USE_DEVICE, given)), options);
    return jsonResult({ success: true, message: `You hold ${deviceId}`, deviceId, platform });
  }
  if (name === "releaseDevice") {
    const deviceId = await device.release();
    return jsonResult({ success: true, message: deviceId ? `Released ${deviceId}` : "You hold no device", deviceId });
  }

  const tool = findBuiltInTool(name);
  if (!tool) return client.callTool(name, given, options);
  const args = canonicalFor(tool, given);
  checkArguments(tool, args);
  if (runsOnLease(tool) && args.sessionUuid !== undefined && args.sessionUuid !== device.sessionId) {
    const message = `${name} runs on your own device, and never on another session's. Leave the session out.`;
    throw new HandsetError("invalid_params", message);
  }
  const call = (sessionUuid: string | undefined) => {
    const send = () => client.callTool(name, { ...args, sessionUuid }, options);
    return tool.annotations?.readOnlyHint ? acrossRestart(options.signal, send) : send();
  };
  if (!runsOnLease(tool)) return call("sessionUuid" in propertiesOf(tool) ? device.sessionId : undefined);
  const { platform, deviceId } = args;
  return device.use(wantedFrom({ platform, deviceId }), options, call);
}

function wantedFrom(args: Record<string, unknown>): Wanted {
  const given = Object.entries(args).filter(([, value]) => value !== undefined && value !== null);
  const stranger = given.find(([field]) => !Object.hasOwn(WANTED, field));
  if (stranger) {
    const fields = Object.keys(WANTED).join(", ");
    throw new HandsetError("invalid_params", `useDevice has no argument ${stranger[0]}. It takes ${fields}.`);
  }
  // The daemon checks the values.
  return Object.fromEntries(given);
}
