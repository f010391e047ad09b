import { SYNONYMS } from "../../protocol/arguments/names.js";
import { actionInput, actionOutput, TOOL_GROUPS } from "../../protocol/define.js";
import { config, type MethodSpec, methods, notices, type ToolSpec, tools, topics } from "../../protocol/index.js";
import { fieldTable, OPTIONAL } from "./fields.js";
import { code, page, prose, table } from "./markdown.js";

const deadlineOf = ({ timeoutMs }: MethodSpec) => (timeoutMs ? ` Default deadline: ${timeoutMs / 1000} s.` : "");

export function methodsPage(): string {
  const sections = Object.entries<MethodSpec>(methods).flatMap(([name, spec]) => [
    `### ${name}`,
    prose(spec.description) + deadlineOf(spec),
    fieldTable("Param", spec.input, "input"),
    fieldTable("Result", spec.output, "output"),
  ]);
  const events = Object.entries({ ...topics, ...notices }).flatMap(([name, schema]) => [
    `### ${name}`,
    schema.description ? `${prose(schema.description)}.` : "",
    fieldTable("Field", schema, "output"),
  ]);
  return page(
    "Methods and notifications",
    `[The protocol](../protocol.md) describes the envelope around these. ${OPTIONAL}`,
    "## Methods",
    sections,
    "## Notifications",
    "Each also has the `subscriptionId` that it belongs to.",
    events,
    "## Other names for arguments",
    "Tools and methods take these in any letter case.",
    table(
      ["Argument", "Also"],
      Object.entries(SYNONYMS).map(([key, names]) => [
        code(key),
        names
          .filter((name) => name !== key.toLowerCase())
          .map(code)
          .join(", "),
      ]),
    ),
  );
}

const EFFECTS = {
  reads: "Read-only.",
  changes: "",
  destroys: "**Destructive**: needs an explicit device or session.",
};

export function toolsPage(): string {
  const [shared, reported] = [actionInput({}), actionOutput({})];
  const describe = ([name, spec]: [string, ToolSpec]) => {
    const reports = "report" in spec.input.shape;
    const facts = [
      EFFECTS[spec.effect],
      spec.needs?.length && `Needs ${spec.needs.map(code).join(", ")}.`,
      reports && "Takes `report`.",
      deadlineOf(spec).trim(),
    ];
    return [
      `### ${name}`,
      [prose(spec.description), ...facts].filter(Boolean).join(" "),
      fieldTable("Argument", spec.input, "input", spec.needs ? Object.keys(shared.shape) : []),
      fieldTable("Result", spec.output, "output", reports ? Object.keys(reported.shape) : []),
    ];
  };
  const groups = TOOL_GROUPS.map((group) => ({
    group,
    members: Object.entries<ToolSpec>(tools).filter(([, spec]) => spec.group === group),
  }));
  return page(
    "Tools",
    `Call one with \`tools/call\`, \`client.tool(name, args)\` or \`handset tool <name>\`. ${OPTIONAL}`,
    groups
      .map(
        ({ group, members }) =>
          `- **${group}**: ${members.map(([name]) => `[${name}](#${name.toLowerCase()})`).join(", ")}`,
      )
      .join("\n"),
    "A tool that needs [capabilities](capabilities.md) runs on one device, and takes the first three of these " +
      "arguments. One that takes `report` also has these result fields.",
    fieldTable("Argument", shared.omit({ report: true }).extend({ report: shared.shape.report }), "input"),
    fieldTable("Result", reported, "output"),
    groups.flatMap(({ group, members }) => [`## ${group}`, ...members.flatMap(describe)]),
  );
}

export function configPage(): string {
  return page(
    "The keys of config.json",
    `[Configuration](../configuration.md) says where the file is and how it is read. ${OPTIONAL}`,
    fieldTable("Key", config, "input", ["$schema"]),
  );
}
