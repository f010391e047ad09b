import type { Command } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { environmentOption } from "../frame/environment.js";
import type { WorkflowOptions } from "./index.js";

const load = () => import("./index.js");

/** commander hands over plain parameters and those of --with apart, yet among them all the last repeat wins. */
function inOrderTyped(parameters: string[], typed: readonly string[]): string[] {
  const place = (word: string) => typed.findLastIndex((given) => given === word || given === `--with=${word}`);
  return parameters.toSorted((a, b) => place(a) - place(b));
}

export function addWorkflowCommands(program: Command): void {
  const workflow = command(program, "workflow", "Run lanes of shell commands and device steps");
  const subcommand = (usage: string, summary: string, examples: string[]) =>
    command(workflow, usage, summary, examples)
      .reportsOnFiles()
      .option("--file <path>", "the workflow file (default: .handset/workflow.json)")
      .option("--pretty", "indent the JSON");

  subcommand("list", "List the file's workflows, as JSON", ["handset workflow list --pretty"])
    .option("--all", "private ones too")
    .action(action(async (cli, options: WorkflowOptions) => (await load()).listWorkflows(cli, options)));

  subcommand("validate", "Check the file without running anything", [
    "handset workflow validate --file .asc/workflow.json",
  ]).action(action(async (cli, options: WorkflowOptions) => (await load()).validateWorkflows(cli, options)));

  subcommand("run <name> [parameters...]", "Run a workflow and print its report as JSON", [
    "handset workflow run smoke",
    "handset workflow run beta VERSION:2.1.0 SUBMIT=true --dry-run",
  ])
    .option(
      "--with <KEY=VALUE>",
      "a parameter (repeatable). It is split at its first separator, and the last value of a key wins",
      (word, earlier: string[] = []) => [...earlier, word],
    )
    .addOption(environmentOption())
    .option("--dry-run", "run and lease nothing, and print the commands as they are written")
    .action(
      action(async (cli, name: string, words: string[], options: WorkflowOptions & { with?: string[] }) =>
        (await load()).runWorkflow(
          cli,
          name,
          inOrderTyped([...words, ...(options.with ?? [])], workflow.args),
          options,
        ),
      ),
    );
}
