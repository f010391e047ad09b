import { once } from "node:events";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { type DemoDaemon, keepWorking, narrateRound, WATCHED_DEVICES, withDemoDaemon } from "./rounds.js";

export interface DemoFlags {
  view?: boolean;
  farm?: boolean;
  port?: number;
}

export async function runDemo(cli: Cli, { view, farm, port }: DemoFlags): Promise<void> {
  if (port !== undefined && !view) throw usageError("--port is the port of the page. Add --view.");
  const { signal } = cli;
  const say = (line: string) => void (cli.json ? cli.printJson({ message: line.trim() }) : cli.line(line));
  const watch = async (daemon: DemoDaemon) => {
    const { showView } = await import("../view/show.js");
    await showView(cli, { port, socketPath: daemon.socketPath, canStart: false }, () => keepWorking(daemon, signal));
  };
  if (!farm) {
    return view
      ? withDemoDaemon(watch, WATCHED_DEVICES)
      : withDemoDaemon((daemon) => narrateRound(daemon, say, signal));
  }
  const { narrateFarm, withDemoFarm } = await import("./farm.js");
  await withDemoFarm(signal, async (user) => {
    if (view) return watch(user);
    await narrateFarm(user, say, signal);
    if (!signal.aborted) await once(signal, "abort");
  });
}
