import type { Command } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { usageError } from "../frame/exit.js";
import { portOption } from "../view/commands.js";

export function addDemoCommands(program: Command): void {
  const demo = command(program, "demo", "Watch agents share virtual devices, on a private daemon", [
    "handset demo",
    "handset demo --view",
  ]);
  demo.defer(() =>
    demo
      .option("--view", "keep them at work, and show it in a browser")
      .addOption(portOption())
      .action(
        action(async (cli, { view, port }: { view?: boolean; port?: number }) => {
          if (port !== undefined && !view) throw usageError("--port is the port of the page. Add --view.");
          const { keepWorking, narrateRound, WATCHED_DEVICES, withDemoDaemon } = await import("./rounds.js");
          if (!view) {
            const say = (line: string) => void (cli.json ? cli.printJson({ message: line.trim() }) : cli.line(line));
            return withDemoDaemon((daemon) => narrateRound(daemon, say, cli.signal));
          }
          const { showView } = await import("../view/show.js");
          await withDemoDaemon((daemon) => {
            const options = { port, socketPath: daemon.socketPath, canStart: false };
            return showView(cli, options, () => keepWorking(daemon, cli.signal));
          }, WATCHED_DEVICES);
        }),
      ),
  );
}
