import { existsSync } from "node:fs";
import type { Command } from "commander";
import { findPlaces } from "../../../host/places.js";
import { HandsetError } from "../../../protocol/errors.js";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";

const loadConfig = async (path: string) => (await import("../../../host/user-files/config.js")).loadConfig(path);

export function addDoctorCommands(program: Command): void {
  command(program, "doctor", "Check this machine's set-up, and say how to mend what is wrong", [
    "handset doctor",
    "handset doctor --json",
  ]).action(action(async (cli) => (await import("./index.js")).runDoctor(cli)));

  const config = command(program, "config", "Find, show and check config.json");
  command(config, "path", "Print where config.json is", ['$EDITOR "$(handset config path)"']).action(
    action((cli) => {
      const path = findPlaces(process.env).config;
      return cli.print({ path }, () => path);
    }),
  );
  command(config, "show", "Print every setting, defaults included, as JSON").action(
    action(async (cli) => cli.printJson(await loadConfig(findPlaces(process.env).config))),
  );
  command(config, "check [path]", "Check config.json, or another file meant for its place").action(
    action(async (cli, given: string | undefined) => {
      const path = given ?? findPlaces(process.env).config;
      const exists = existsSync(path);
      if (given !== undefined && !exists) throw new HandsetError("file_not_found", `${path} does not exist.`);
      await loadConfig(path);
      await cli.print({ path, exists, valid: true }, () =>
        exists ? `${path} is valid.` : `There is no ${path}, so the defaults apply.`,
      );
    }),
  );
}
