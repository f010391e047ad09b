import type { Command } from "commander";
import { Cli } from "./cli.js";
import type { LazyCommand } from "./command.js";

/** Wraps a handler for commander's `action`. After `cli` it gets the command's arguments, then its options. */
export function action<Given extends unknown[]>(handler: (cli: Cli, ...given: Given) => unknown) {
  return async function (this: Command, ...given: unknown[]): Promise<void> {
    const cli = new Cli(this as LazyCommand);
    await cli.run(() => handler(cli, ...(given as Given)));
  };
}
