import { InvalidFileError, suggest } from "../../../host/user-files/index.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { explainDenial } from "../../library/starting/protected-folders.js";
import type { Cli } from "../frame/cli.js";
import { loadEnvironment } from "../frame/environment.js";
import { EXIT, exitCodeOf, usageError } from "../frame/exit.js";
import { toJson } from "../frame/format.js";
import { elapsedSince } from "./attempts.js";
import { type Definition, loadWorkflowFile, type Workflow } from "./definition.js";
import { FOUND_WHILE_RUNNING, findProblems, type Problem, problemOf } from "./problems.js";
import { type RunReport, WorkflowRun } from "./run.js";
import { parseVariables } from "./variables.js";

export interface WorkflowOptions {
  file?: string;
  pretty?: boolean;
  all?: boolean;
  dryRun?: boolean;
  environment?: string;
}

function print(cli: Cli, value: unknown, { pretty }: WorkflowOptions): Promise<void> {
  return cli.write(`${toJson(value, pretty ? 2 : undefined)}\n`);
}

export async function listWorkflows(cli: Cli, options: WorkflowOptions): Promise<void> {
  const { definition } = await loadWorkflowFile(options.file);
  const listed = [...definition.workflows]
    .filter(([, workflow]) => options.all || !workflow.private)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, workflow]) => ({
      name,
      description: workflow.description,
      private: workflow.private || undefined,
      device: workflow.device,
      step_count: workflow.steps.length,
    }));
  await print(cli, listed, options);
}

export async function validateWorkflows(cli: Cli, options: WorkflowOptions): Promise<void> {
  const errors = await loadWorkflowFile(options.file).then(findProblems, (error: unknown): Problem[] => {
    if (error instanceof InvalidFileError) return error.mistakes.map((mistake) => problemOf(error.code, mistake));
    if (error instanceof HandsetError) return [{ code: error.code, message: error.message }];
    throw error;
  });
  for (const { message } of errors) cli.note(message);
  await print(cli, { valid: errors.length === 0, errors }, options);
  if (errors.length > 0) process.exitCode = EXIT.failed;
}

function choose({ workflows }: Definition, name: string): Workflow {
  const workflow = workflows.get(name);
  if (workflow?.private) throw usageError(`Workflow ${name} is private: only another workflow can call it.`);
  if (workflow) return workflow;
  const names = [...workflows].filter(([, other]) => !other.private).map(([other]) => other);
  const cure = suggest(name, names) || ` The file has: ${names.join(", ")}.`;
  throw usageError(`Unknown workflow ${JSON.stringify(name)}.${cure}`);
}

async function adviceIn(cli: Cli, error: unknown): Promise<string> {
  const said = await cli.reword(messageOf(error));
  return [said, explainDenial(said, process.env)].filter(Boolean).join(" ");
}

/** Whatever goes wrong, standard output gets exactly one report. */
export async function runWorkflow(cli: Cli, name: string, words: string[], options: WorkflowOptions): Promise<void> {
  const start = performance.now();
  const report: RunReport = { workflow: name, status: "ok", error: undefined, hooks: {}, steps: [], duration_ms: 0 };
  try {
    const parameters = parseVariables(words);
    const file = await loadWorkflowFile(options.file);
    const problems = findProblems(file).filter(({ code }) => !FOUND_WHILE_RUNNING.includes(code));
    if (problems.length > 0) throw new HandsetError("invalid_file", problems.map(({ message }) => message).join("\n"));
    const workflow = choose(file.definition, name);
    const environment = await loadEnvironment(options.environment);
    report.environment = environment?.name;
    await new WorkflowRun(cli, file.definition, report, options.dryRun === true, environment).run(workflow, parameters);
  } catch (error) {
    report.status = "error";
    report.error = await adviceIn(cli, error);
    cli.note(`error: ${report.error}`);
    process.exitCode = cli.signal.aborted ? cli.signal.reason : exitCodeOf(error);
  }
  report.duration_ms = elapsedSince(start);
  await print(cli, report, options);
}
