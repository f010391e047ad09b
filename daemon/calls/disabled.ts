import type { Config } from "../../protocol/config/index.js";
import { HandsetError } from "../../protocol/errors.js";

export function unknownTool(name: string, cure = "tools/list names those there are."): HandsetError {
  return new HandsetError("unknown_tool", `Unknown tool: ${name.slice(0, 200)}. ${cure}`);
}

export const isDisabled = (config: Config, name: string) => config.tools.disabled.includes(name);

/** A mounted tool is also refused when one of its `otherNames` is switched off. */
export function refuseIfDisabled(config: Config, name: string, otherNames: readonly string[] = []): void {
  if (!isDisabled(config, name) && !otherNames.some((other) => isDisabled(config, other))) return;
  throw unknownTool(name, "It is switched off by tools.disabled in config.json.");
}
