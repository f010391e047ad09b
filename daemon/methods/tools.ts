import { builtInTools } from "../../host/installation/catalog.js";
import { type HandsetError, isActionFailure } from "../../protocol/errors.js";
import type { ToolContent, ToolResult, toolMethods } from "../../protocol/methods/mcp.js";
import { isToolName, type ToolName, tools } from "../../protocol/tools/index.js";
import type { Core } from "../calls/core.js";
import { isDisabled, refuseIfDisabled, unknownTool } from "../calls/disabled.js";
import type { Mounts } from "../mounts/index.js";
import { shareTurn } from "../runtime/turns.js";
import type { MethodCall, MethodHandlers } from "../server/handler.js";

function json(payload: object): ToolContent {
  return { type: "text", text: JSON.stringify(payload) };
}

function failurePayload(name: ToolName, { message, code, details }: HandsetError): object {
  // For these tools AutoMobile's plugin shows `message` and never reads `error`.
  const shown = ["devices", "storage"].includes(tools[name].group) ? { message } : {};
  return { success: false, error: message, code, ...shown, ...details };
}

/** Runs one of our tools, and gives its result or its failure in MCP's shape. */
export async function callTool(core: Core, name: ToolName, args: unknown, call: MethodCall): Promise<ToolResult> {
  const attached: ToolContent[] = [];
  const attach = (content: ToolContent) => void attached.push(content);
  try {
    const result = await core.tools.call(name, args, { ctx: call.ctx, callerGone: call.peer.gone, attach });
    // The result may be large.
    await shareTurn();
    const content = [json({ success: true, ...result }), ...attached];
    await shareTurn();
    return { content };
  } catch (error) {
    if (!isActionFailure(error)) throw error;
    return { content: [json(failurePayload(name, error)), ...attached], isError: true };
  }
}

export function createToolMethods(core: Core, mounts: Mounts): MethodHandlers<typeof toolMethods> {
  return {
    async "tools/list"(_params, { ctx }) {
      const all = [...builtInTools(), ...(await mounts.listTools(ctx))];
      return { tools: all.filter(({ name }) => !isDisabled(core.config, name)) };
    },
    "tools/call"({ name, arguments: args }, call) {
      if (isToolName(name)) return callTool(core, name, args ?? {}, call);
      refuseIfDisabled(core.config, name);
      const result = mounts.callTool(name, args ?? {}, call);
      if (!result) throw unknownTool(name);
      return result;
    },
  };
}
