import { builtInTools } from "../../host/installation/catalog.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Schema } from "../../protocol/json-schema.js";
import type { ListedTool } from "../../protocol/methods/mcp.js";
import { findBuiltInTool, propertiesOf } from "../library/catalog.js";

/** An agent pays for the listing on every turn, so by default it has what is needed to drive an app, and no more. */
const DEFAULT_TOOLS = new Set([
  "listDevices",
  "snapshot",
  "screenshot",
  "waitFor",
  "tapOn",
  "tapAt",
  "swipeOn",
  "swipeAt",
  "inputText",
  "pressKey",
  "keyboard",
  "launchApp",
  "terminateApp",
  "installApp",
  "listApps",
  "openLink",
]);

/** The server supplies these from its lease. */
const TARGET_FIELDS = ["sessionUuid", "deviceId", "platform"];

/** Arguments that are there for AutoMobile's clients, and give an agent nothing that the others do not. They still work. */
const UNLISTED_FIELDS: Record<string, string[]> = {
  tapOn: ["selectionStrategy"],
  swipeOn: ["gestureType", "autoTarget", "includeSystemInsets", "boomerang", "apexPause", "returnSpeed"],
  startDevice: ["device", "timeoutMs"],
  killDevice: ["device"],
};

/** Whether a tool runs on the agent's own device, as opposed to naming any device or none. */
export function runsOnLease(tool: ListedTool): boolean {
  const aimed = TARGET_FIELDS.every((field) => field in propertiesOf(tool));
  return tool._meta?.needs !== undefined || (aimed && !["devices", "backups"].includes(String(tool._meta?.group)));
}

/** Which tools the server offers, from the words of `--tools`. */
export class ToolChoice {
  readonly #words: ReadonlySet<string>;

  constructor(words: readonly string[] = ["default"]) {
    const groups = new Set(["default", "all", "mounted", ...builtInTools().map((tool) => String(tool._meta?.group))]);
    const unknown = words.find((word) => !groups.has(word) && !findBuiltInTool(word));
    if (unknown !== undefined) {
      const cure = `Use ${[...groups].join(", ")}, or a name from \`handset tools\`.`;
      throw new HandsetError(
        "invalid_params",
        `--tools has "${unknown}", which is neither a group nor a tool. ${cure}`,
      );
    }
    this.#words = new Set(words);
  }

  /** A mounted server is there because the user configured it, so its tools are among the default ones. */
  offers(name: string): boolean {
    const tool = findBuiltInTool(name);
    const choosers = tool
      ? [name, String(tool._meta?.group), DEFAULT_TOOLS.has(name) && "default"]
      : ["mounted", "default"];
    return [...choosers, "all"].some((word) => word && this.#words.has(word));
  }

  /** The flag that offers one more tool. */
  flagToAdd(name: string): string {
    return `--tools ${[...this.#words, findBuiltInTool(name) ? name : "mounted"].join(",")}`;
  }

  /** The offered ones of the daemon's tools. A mounted server's pass through unchanged. */
  list(tools: readonly ListedTool[]): ListedTool[] {
    return tools
      .filter(({ name }) => this.offers(name))
      .map((tool) => (findBuiltInTool(tool.name) ? forAgents(tool) : tool));
  }
}

/** AutoMobile's clients send these with any call. */
const IDLE_FIELDS = ["device", "keepScreenAwake"];

/**
 * The daemon drops an argument that it does not know, as AutoMobile does. An agent that guessed one would be told of a
 * success that it did not ask for: `inputText` with `submit` would type, and submit nothing.
 */
export function checkArguments(tool: ListedTool, args: object): void {
  const known = [...Object.keys(propertiesOf(tool)), ...TARGET_FIELDS, ...IDLE_FIELDS];
  const stranger = Object.keys(args).find((field) => !known.includes(field));
  if (stranger === undefined) return;
  const fields = Object.keys(propertiesOf(forAgents(tool))).join(", ") || "none";
  throw new HandsetError("invalid_params", `${tool.name} has no argument ${stranger}. It takes ${fields}.`);
}

function forAgents(tool: ListedTool): ListedTool {
  const { name, description, annotations } = tool;
  const unlisted = [...(runsOnLease(tool) ? TARGET_FIELDS : ["sessionUuid"]), ...(UNLISTED_FIELDS[name] ?? [])];
  const listed = (field: string) => !unlisted.includes(field);
  const required = (tool.inputSchema as Schema).required?.filter(listed);
  const properties = Object.fromEntries(Object.entries(propertiesOf(tool)).filter(([field]) => listed(field)));
  const inputSchema = withoutBounds({
    ...tool.inputSchema,
    properties,
    required: required?.length ? required : undefined,
  });
  return { name, description, inputSchema: { ...inputSchema }, annotations };
}

/** Limits on length and range cost tokens and guide nobody. The daemon checks them, and its error names them. */
const BOUNDS = [
  "minLength",
  "maxLength",
  "minimum",
  "maximum",
  "exclusiveMinimum",
  "maxItems",
  "pattern",
  "propertyNames",
];

/** Some clients refuse a whole listing for one format that they do not know, such as `path` or `base64`. */
const FORMATS = ["format", "contentEncoding"];

function withoutBounds(schema: Schema): Schema {
  const { properties, items, anyOf, oneOf, additionalProperties: others } = schema;
  const lean = {
    ...schema,
    properties:
      properties && Object.fromEntries(Object.entries(properties).map(([name, part]) => [name, withoutBounds(part)])),
    additionalProperties: typeof others === "object" ? withoutBounds(others) : others,
    items: items && withoutBounds(items),
    anyOf: anyOf?.map(withoutBounds),
    oneOf: oneOf?.map(withoutBounds),
  };
  return Object.fromEntries(
    Object.entries(lean).filter(([key, value]) => value !== undefined && ![...BOUNDS, ...FORMATS].includes(key)),
  );
}
