import { Argument, type Command } from "commander";
import { HandsetError } from "../../../protocol/errors.js";
import type { FeatureFlag } from "../../../protocol/flags.js";
import type { NavigationGraph } from "../../../protocol/tools/navigation.js";
import { action } from "../frame/action.js";
import type { Cli } from "../frame/cli.js";
import { command } from "../frame/command.js";
import { usageError } from "../frame/exit.js";
import { describeResult, safeLine, table } from "../frame/format.js";
import { isTerminal } from "../frame/output.js";
import { toolCommand } from "../frame/tool-command.js";
import { parseJsonObject } from "../frame/values.js";

/** What is kept about apps: their preferences, their screens, and the daemon's resources and flags. */
export function addStorageCommands(program: Command): void {
  addPreferenceCommands(
    command(program, "prefs", "Read and edit an app's SharedPreferences or UserDefaults", [
      "handset prefs ls com.example.shop",
      "handset prefs set com.example.shop settings onboarded true --type BOOLEAN",
    ]),
  );

  toolCommand(program, "graph [appId]", {
    tool: "getNavigationGraph",
    summary: "Show the screens that have been seen, and the ways between them",
    examples: [
      "handset graph",
      "handset graph com.example.shop --platform ios --json",
      "handset graph com.example.shop --clear",
    ],
    options: (added) => added.runs("clearNavigationGraph", "--clear").option("--clear", "forget the app's graph"),
    async run(cli, { args: { appId }, options }) {
      if (!options.clear) {
        const graph = await cli.tool("getNavigationGraph", { appId });
        return cli.print(graph, () => describeGraph(graph));
      }
      if (appId === undefined) throw usageError("Name the app whose graph is to be forgotten.");
      const result = await cli.tool("clearNavigationGraph", { appId });
      return cli.print(result, () => result.message);
    },
  });
  toolCommand(program, "navigate <targetScreen>", {
    tool: "navigateTo",
    summary: "Go to a screen by the shortest known path",
    examples: ["handset navigate Settings", 'handset navigate "Order history" --dry-run'],
    format: (result) =>
      [...result.path.map((step) => `${describeStep(step)} -> ${safeLine(step.to)}`), describeResult(result)].join(
        "\n",
      ),
  });

  command(program, "resources [uri]", "List the daemon's resources, or print one", [
    "handset resources",
    "handset resources automobile:devices/booted",
    "handset resources automobile:observation/latest/screenshot > screen.png",
  ])
    .runs("resources/list")
    .runs("resources/list-templates")
    .runs("resources/read", "<uri>")
    .action(
      action((cli, uri: string | undefined) => (uri === undefined ? listResources(cli) : printResource(cli, uri))),
    );

  const flags = command(program, "flags [key]", "List the feature flags, or switch one", [
    "handset flags",
    "handset flags accessibility-audit on",
  ]);
  flags.defer(() =>
    flags
      .addArgument(new Argument("[state]").choices(["on", "off"]))
      .option("--config <json>", "replace the flag's configuration", parseJsonObject)
      .action(action(showFlags)),
  );
}

function addPreferenceCommands(prefs: Command): void {
  toolCommand(prefs, "ls <appId>", {
    tool: "listKeyValueFiles",
    summary: "List an app's preference files",
    examples: ["handset prefs ls com.example.shop"],
    list: {
      field: "files",
      empty: "The app has no such files.",
      columns: { name: (file) => file.name, path: (file) => file.path },
    },
  });
  toolCommand(prefs, "get <appId> <fileName> [key]", {
    tool: "getKeyValues",
    summary: "Print a file's entries, or one value",
    examples: [
      "handset prefs get com.example.shop settings",
      "handset prefs get com.example.shop settings theme  # only its value",
    ],
    async run(cli, { args: { appId = "", fileName = "", key } }) {
      const result = await cli.tool("getKeyValues", { appId, fileName, key });
      const { entries } = result;
      if (entries.length === 0) {
        const cure = `\`handset prefs ls ${appId}\` lists the files.`;
        if (key !== undefined) throw new HandsetError("action_failed", `${fileName} has no entry ${key}. ${cure}`);
        if (!cli.json) cli.note(`${fileName} has no entries. ${cure}`);
      }
      await cli.print(result, () =>
        key === undefined
          ? table(entries, { key: (entry) => entry.key, type: (entry) => entry.type, value: (entry) => entry.value })
          : (entries[0]?.value ?? ""),
      );
    },
  });
  toolCommand(prefs, "set <appId> <fileName> <key> <text>", {
    tool: "setKeyValue",
    summary: "Set one entry",
    examples: [
      "handset prefs set com.example.shop settings theme dark",
      "handset prefs set com.example.shop settings launches 3 --type INT",
      `handset prefs set com.example.shop settings tags '["new","sale"]' --type STRING_SET`,
    ],
    flags: { value: false },
    options(added) {
      const text = added.registeredArguments.at(-1);
      if (text) text.description = "the value; it keeps the entry's type, and a new entry is a STRING";
    },
    async prepare({ args, words }, cli) {
      const { appId = "", fileName = "", key } = args;
      // The app would crash on reading an entry whose type had changed.
      const type = args.type ?? (await cli.tool("getKeyValues", { appId, fileName, key })).entries[0]?.type ?? "STRING";
      if (type === "UNKNOWN")
        throw usageError(`${key} is of a type that handset cannot write. Give --type to replace it.`);
      return { ...args, type, value: words[3] };
    },
  });
  toolCommand(prefs, "rm <appId> <fileName> <key>", {
    tool: "removeKeyValue",
    summary: "Remove one entry",
    examples: ["handset prefs rm com.example.shop settings theme"],
  });
  toolCommand(prefs, "clear <appId> <fileName>", {
    tool: "clearKeyValueFile",
    summary: "Remove every entry of a file",
    examples: ["handset prefs clear com.example.shop settings --device emulator-5554"],
  });
}

function describeStep({ tool, args }: { tool?: string; args?: object }): string {
  return safeLine(args ? `${tool} ${JSON.stringify(args)}` : `${tool ?? "by itself"} (cannot be repeated)`);
}

function describeGraph({ message, screens, transitions, currentScreen }: NavigationGraph): string {
  const lines = screens.flatMap(({ name, links = [] }) => [
    safeLine(`${name}${name === currentScreen ? " (current)" : ""}`),
    ...links.map((link) => `  opened by ${safeLine(link)}`),
    ...transitions
      .filter(({ from }) => from === name)
      .map((step) => `  -> ${safeLine(step.to)}: ${describeStep(step)}${step.afterTyping ? ", after typing" : ""}`),
  ]);
  return [message, ...lines].join("\n");
}

async function listResources(cli: Cli): Promise<void> {
  const [{ resources }, { resourceTemplates }] = await Promise.all([
    cli.request("resources/list"),
    cli.request("resources/list-templates"),
  ]);
  const rows = [...resources, ...resourceTemplates.map((template) => ({ ...template, uri: template.uriTemplate }))];
  await cli.print({ resources, resourceTemplates }, () =>
    table(rows, { uri: (row) => row.uri, description: (row) => row.description ?? row.name }),
  );
}

async function printResource(cli: Cli, uri: string): Promise<void> {
  const { contents } = await cli.request("resources/read", { uri });
  for (const content of contents) {
    const { text = "", blob, mimeType } = content;
    if (blob === undefined && uri.startsWith("automobile:")) {
      const body = JSON.parse(text);
      if (body.error) throw new HandsetError(body.code, body.error);
      await cli.printJson(body);
    } else if (cli.json) await cli.printJson(content);
    else if (blob === undefined) await cli.line(text);
    else if (isTerminal(1)) throw usageError(`It is ${mimeType ?? "binary"}. Send it to a file with >, or add --json.`);
    else await cli.write(Buffer.from(blob, "base64"));
  }
}

async function showFlags(
  cli: Cli,
  key: string | undefined,
  state: string | undefined,
  { config }: { config?: Record<string, unknown> },
) {
  const describe = (flags: FeatureFlag[]) =>
    table(flags, {
      flag: (flag) => flag.key,
      state: (flag) => (flag.enabled ? "on" : "off"),
      config: (flag) => flag.config,
      description: (flag) => flag.description,
    });
  if (key === undefined) {
    const result = await cli.request("ide/listFeatureFlags");
    return cli.print(result, () => describe(result.flags));
  }
  if (state === undefined) throw usageError(`Say on or off, as in \`handset flags ${key} on\`.`);
  const flag = await cli.request("ide/setFeatureFlag", { key, enabled: state === "on", config });
  return cli.print(flag, () => describe([flag]));
}
