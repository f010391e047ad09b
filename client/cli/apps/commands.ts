import { type Command, Option } from "commander";
import { usageError } from "../frame/exit.js";
import { extendCommand, toolCommand } from "../frame/tool-command.js";

const terminal = () => import("../frame/terminal.js");

function named(appId: string | undefined): string {
  if (appId === undefined) throw usageError("Name the app to launch. `handset apps` lists their ids.");
  return appId;
}

export function addAppsCommands(program: Command): void {
  toolCommand(program, "apps", {
    tool: "listApps",
    summary: "List the installed apps",
    examples: ["handset apps --type user", "handset apps --stream | jq -r .appId"],
    list: {
      field: "apps",
      empty: "No app matches.",
      columns: {
        id: (app) => app.appId,
        name: (app) => app.name,
        version: (app) => app.version,
        type: (app) => app.type,
      },
    },
  });
  // The id is optional here because `--build` finds it.
  toolCommand(program, "launch [appId]", {
    tool: "launchApp",
    summary: "Launch an app, or bring it to the front",
    examples: [
      "handset launch com.example.shop",
      "handset launch com.example.shop --cold-boot --env STAGE=test --arg -verbose",
    ],
    flags: { args: "--arg" },
    prepare: ({ args }) => ({ ...args, appId: named(args.appId) }),
  });
  extendCommand<"launchApp">(program, "launch", {
    examples: ["handset launch com.example.shop --console  # until it exits, or Ctrl-C stops it"],
    options(launch) {
      const option = new Option("--console", "restart it, and show what it prints");
      launch.runs("launchConsole", "--console").addOption(option.conflicts(["clearAppData", "report"]));
    },
    async run(cli, { args: { appId, args, env }, options }, proceed) {
      if (!options.console) return proceed();
      await (await terminal()).runConsole(cli, { appId: named(appId), args, env });
    },
  });
  toolCommand(program, "terminate <appId>", {
    tool: "terminateApp",
    summary: "Stop an app",
    examples: ["handset terminate com.example.shop"],
  });
  toolCommand(program, "kill-app <appId>", {
    tool: "killApp",
    summary: "End an app as the system would, to test how it restores its state",
    examples: ["handset kill-app com.example.shop"],
  });
  toolCommand(program, "install <paths...>", {
    tool: "installApp",
    summary: "Install an .app, an .ipa, an .apk or a set of split APKs",
    examples: ["handset install build/Shop.app", "handset install base.apk split_config.en.apk"],
    flags: { path: false, apkPath: false },
    options(added) {
      for (const argument of added.registeredArguments) argument.description = "the app, or each of its split APKs";
    },
    prepare: ({ args: { paths, ...rest } }) => (paths?.length === 1 ? { ...rest, path: paths[0] } : { ...rest, paths }),
  });
  toolCommand(program, "uninstall <appId>", {
    tool: "uninstallApp",
    summary: "Remove an app and its data",
    examples: ["handset uninstall com.example.shop --device emulator-5554"],
  });
  toolCommand(program, "clear-data <appId>", {
    tool: "clearAppData",
    summary: "Stop an app and wipe its data",
    examples: ["handset clear-data com.example.shop --device emulator-5554"],
  });
  toolCommand(program, "open <url>", {
    tool: "openLink",
    summary: "Open a URL or deep link",
    examples: ['handset open "shop://cart?item=7"'],
  });
  toolCommand(program, "shell [command...]", {
    tool: "openShell",
    summary: "Open a shell on the device, or run one command there",
    examples: [
      "handset shell",
      "handset shell ls -l /data/local/tmp",
      "handset shell -- sh -c 'ps | grep shop'  # after --, no word is taken for one of handset's flags",
    ],
    flags: { size: false, stream: false, interactive: false },
    options: (shell) =>
      shell
        .allowUnknownOption()
        .option("--tty", "give it a terminal, as a shell with no command has")
        .option("--no-tty", "give it none"),
    run: async (cli, { args, options }) => (await terminal()).runShell(cli, args.command, options),
  });
}
