import { type Command, InvalidArgumentError, Option } from "commander";
import { messageOf } from "../../../protocol/errors.js";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";

export function portOption(): Option {
  return new Option("--port <number>", "the page's port; 0 for any (default: 4726, or any if that is taken)").argParser(
    (text) => {
      if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError("Expected a port, 0 to 65535.");
      return Number(text);
    },
  );
}

export function addViewCommands(program: Command): void {
  const view = command(program, "view", "Watch and drive every device in a browser", [
    "handset view",
    "handset view --port 8080",
  ]);
  view.defer(() =>
    view.addOption(portOption()).action(
      action(async (cli, { port }: { port?: number }) => {
        const { showView } = await import("./show.js");
        // The page is of use without a daemon too: it says what is wrong, and waits for one.
        await cli.client.open().catch((error) => cli.note(messageOf(error)));
        await showView(cli, { port });
      }),
    ),
  );
}
