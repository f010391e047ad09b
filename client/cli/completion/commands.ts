import { Argument, type Command, Option } from "commander";
import { HandsetClient } from "../../library/client.js";
import { action } from "../frame/action.js";
import type { Cli } from "../frame/cli.js";
import { command } from "../frame/command.js";
import type { LiveList } from "./table.js";

export function addCompletionCommands(program: Command): void {
  const completion = command(program, "completion", "Print a completion script for your shell", [
    'eval "$(handset completion bash)"  # in ~/.bashrc',
    'eval "$(handset completion zsh)"  # in ~/.zshrc, after compinit',
    "handset completion fish > ~/.config/fish/completions/handset.fish",
  ]);
  completion.defer(() =>
    completion
      .addArgument(new Argument("<shell>", "the shell").choices(["bash", "zsh", "fish"]))
      .addOption(new Option("--list <what>", "for the scripts").choices(["devices", "sessions"]).hideHelp())
      .action(
        action(async (cli, shell: "bash" | "zsh" | "fish", { list }: { list?: LiveList }) => {
          if (list) return printLive(cli, list);
          const { completionScript } = await import("./scripts.js");
          await cli.write(completionScript(program, shell));
        }),
      ),
  );
}

/** Pressing Tab never starts a daemon, and never prints an error. */
async function printLive(cli: Cli, list: LiveList): Promise<void> {
  const client = new HandsetClient();
  const options = { timeoutMs: 1000 };
  const ids = await (list === "devices"
    ? client.tool("listDevices", {}, options).then(({ devices }) => devices.map(({ deviceId }) => deviceId))
    : client
        .request("daemon/listSessions", {}, options)
        .then(({ sessions }) => sessions.map(({ sessionId }) => sessionId))
  ).catch(() => []);
  // Anyone may choose a session's id, and bash puts a completion on the command line unquoted.
  await cli.line(ids.filter((id) => /^[\w.:@/+-]+$/.test(id)).join("\n"));
}
