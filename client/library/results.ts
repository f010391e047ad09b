import { isRecord, tryParseJson } from "../../protocol/envelope.js";
import { type ErrorCode, HandsetError } from "../../protocol/errors.js";
import type { ToolContent, ToolResult } from "../../protocol/methods/mcp.js";
import type { ToolArguments, ToolName, ToolOutput } from "../../protocol/tools/index.js";
import type { CallOptions } from "./connection.js";

/** What a tool answered. `attachments` has the items that followed its JSON, such as a screenshot's image. */
export type ToolAnswer<Name extends ToolName> = ToolOutput<Name> & { success: true; attachments?: ToolContent[] };

/** The parameters of a call after its name. The first may be left out when it has no required field. */
export type CallParameters<Input> =
  Record<string, never> extends Input ? [input?: Input, options?: CallOptions] : [input: Input, options?: CallOptions];

export type ToolParameters<Name extends ToolName> = CallParameters<ToolArguments<Name>>;

/** The tools whose lists come in pages. */
export type PagedTool = { [Name in ToolName]: "cursor" extends keyof ToolArguments<Name> ? Name : never }[ToolName];

/** The JSON object in a result's first item. A mounted server's tool may answer with anything else. */
export function bodyOf({ content: [first] }: ToolResult): Record<string, unknown> | undefined {
  const body = tryParseJson(first?.text ?? "");
  return isRecord(body) ? body : undefined;
}

/** The fields of a tool's result. An action that ran and failed is thrown, with its other fields as `details`. */
export function unwrapResult(name: string, result: ToolResult): Record<string, unknown> {
  const body = bodyOf(result);
  if (result.isError || body?.success === false) {
    const { success: _success, error, code, ...details } = body ?? {};
    const message = typeof error === "string" ? error : (result.content[0]?.text ?? `${name} failed.`);
    throw new HandsetError(typeof code === "string" ? (code as ErrorCode) : "action_failed", message, { details });
  }
  const attachments = body ? result.content.slice(1) : result.content;
  return { success: true, ...body, ...(attachments.length > 0 && { attachments }) };
}
