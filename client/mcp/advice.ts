import type { ToolResult } from "../../protocol/methods/mcp.js";
import { type ForeignText, isMethodName, isPlainlyAName, mentionsIn, ownText } from "../advice/mentions.js";
import { findBuiltInTool, propertiesOf } from "../library/catalog.js";
import { bodyOf } from "../library/results.js";
import { explainDenial } from "../library/starting/protected-folders.js";
import type { ToolChoice } from "./listing.js";

/** useDevice does for an agent what these do for other clients. */
const DONE_BY_USE_DEVICE = ["startDevice", "setActiveDevice", "daemon/acquireSession"];

/** The agent's client sends these itself. */
const MCP_METHODS = /^(tools|resources)\//;

/** What an agent must know to follow advice that names something which it was not given. */
function remarkOn(name: string, choice: ToolChoice): string | undefined {
  const isMissingTool = findBuiltInTool(name) !== undefined && !choice.offers(name);
  if (DONE_BY_USE_DEVICE.includes(name) && (isMissingTool || isMethodName(name))) {
    return `In place of ${name}, you have useDevice.`;
  }
  if (isMissingTool) {
    return `${name} is not among your tools: the user can add it by starting this server with ${choice.flagToAdd(name)}.`;
  }
  if (isMethodName(name) && !MCP_METHODS.test(name))
    return `${name} is no tool: in a shell, run \`handset call ${name}\`.`;
  if (name === "timeoutMs")
    return "timeoutMs is no argument: the user sets it with this server's --timeout, or --wait for a device.";
  if (name === "sessionUuid" || name === "sessionId")
    return `This server supplies ${name}: choose a device with useDevice.`;
  return undefined;
}

function withRemarks(message: string, tool: string, choice: ToolChoice, foreign: ForeignText): string {
  const names = new Set(mentionsIn(ownText(message, foreign)).map(({ name }) => name));
  // imeAction is a tool, and also an argument of inputText.
  const called = findBuiltInTool(tool);
  for (const argument of Object.keys(called ? propertiesOf(called) : {}))
    if (findBuiltInTool(argument)) names.delete(argument);
  if (!/\blonger timeoutMs/.test(message)) names.delete("timeoutMs");
  const onNames = [...names].filter(isPlainlyAName).map((name) => remarkOn(name, choice));
  const remarks = [...onNames, explainDenial(message, process.env)].filter(Boolean);
  return remarks.length > 0 ? `${message}${message.includes("\n") ? "\n" : " "}${remarks.join(" ")}` : message;
}

/** A built-in tool's failure, whose advice the agent can follow or pass on. */
export function withAdviceForAgent(result: ToolResult, choice: ToolChoice, tool: string, args: object): ToolResult {
  const body = result.isError ? bodyOf(result) : undefined;
  if (typeof body?.error !== "string") return result;
  const given = Object.values(args).filter((value) => typeof value === "string");
  const error = withRemarks(body.error, tool, choice, { appText: body.appText, given });
  return {
    ...result,
    content: [{ type: "text", text: JSON.stringify({ ...body, error }) }, ...result.content.slice(1)],
  };
}
