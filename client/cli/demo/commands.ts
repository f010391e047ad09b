import type { Command } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { portOption } from "../view/commands.js";
import type { DemoFlags } from "./run.js";

export function addDemoCommands(program: Command): void {
  const demo = command(program, "demo", "Watch agents share virtual devices, on a private daemon", [
    "handset demo",
    "handset demo --view",
    "handset demo --farm",
  ]);
  demo.defer(() =>
    demo
      .option("--view", "keep them at work, and show it in a browser")
      .option("--farm", "put the devices on two workers of a farm, which runs until Ctrl-C; needs nats-server")
      .addOption(portOption())
      .action(action(async (cli, flags: DemoFlags) => (await import("./run.js")).runDemo(cli, flags))),
  );
}
