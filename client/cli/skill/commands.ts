import { type Command, Option } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import type { InstallFlags } from "./install.js";

const load = () => import("./install.js");

export function addSkillCommands(program: Command): void {
  const skill = command(program, "skill", "Teach a coding agent this command line, in place of MCP");

  const install = command(skill, "install", "Put the skill where coding agents read it, or bring it up to date", [
    "handset skill install",
    "handset skill install --project --agent claude",
    "handset skill install --folder ~/.cursor/skills",
  ]);
  install.defer(() =>
    install
      .addOption(
        new Option("--agent <name>", "only for this agent; Cursor and Gemini CLI read the copy for codex").choices([
          "claude",
          "codex",
        ]),
      )
      .option("--project", "in the working folder, to commit it, and not in your home folder")
      .addOption(new Option("--folder <path>", "another agent's folder of skills").conflicts(["agent", "project"]))
      .option("--force", "replace a copy that has been edited")
      .action(action(async (cli, flags: InstallFlags) => (await load()).installSkill(cli, flags))),
  );

  command(skill, "show", "Print the skill").action(action(async (cli) => (await load()).showSkill(cli)));
}
