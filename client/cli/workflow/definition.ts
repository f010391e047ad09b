import { existsSync } from "node:fs";
import { z } from "zod";
import { type KeyPath, readUserFile, type UserDocument } from "../../../host/user-files/index.js";
import { isRecord } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";

const DEFAULT_FILE = ".handset/workflow.json";
const ASC_FILE = ".asc/workflow.json";
const MAX_FILE_BYTES = 1024 * 1024;

const text = z.string().refine((value) => !value.includes("\0"), "a zero character cannot be passed to a command.");
const variables = z.record(z.string().regex(/^[^=\0]+$/, "a variable's name cannot be empty or hold =."), text);

const duration = z.string({ error: 'expected a duration in quotes, such as "30s".' }).trim();

export const step = z
  .strictObject({
    name: z.string().optional().describe("For the report, and for its outputs"),
    if: text.trim().optional().describe("A condition. When it is false the step is skipped"),
    run: text.optional().describe("A command, run under `bash -o pipefail`, or `sh` where there is no bash"),
    workflow: z.string().trim().optional().describe("Calls a workflow. Calls nest at most 16 deep"),
    with: variables.default({}).describe("Variables for the called workflow. They are not expanded"),
    tool: z.string().trim().optional().describe("Calls one of the daemon's tools"),
    args: z
      .record(z.string(), z.unknown())
      .optional()
      .describe(
        "The tool's arguments. `$NAME`, with or without braces, becomes a variable's value, and `$$` a dollar sign. An unset variable fails the step. The result is text, unless the tool takes only a number or a boolean there. A relative path starts from the current folder",
      ),
    outputs: z
      .record(z.string(), z.string().trim())
      .default({})
      .describe(
        "Values to keep from the JSON that the command or tool gave, each by a path such as `$.artifact.path`. A path that leads to nothing or to null fails the step, as does more than 16 MiB of output",
      ),
    retry: z
      .strictObject({
        max_attempts: z.number().optional().describe("From 2 to 100, counting the first"),
        delay: duration.optional().describe("The pause between attempts, written as a timeout is"),
      })
      .optional()
      .describe(
        "For a run or a tool. Outputs come from the attempt that passed. A missing output, a wrong argument, a lost lease and an action whose outcome is unknown are not retried",
      ),
    timeout: duration
      .optional()
      .describe(
        "For each attempt of a run or a tool, such as 500ms, 30s or 1m30s, and at most 24h. The command and all that it started are then ended, and the step fails with `timeout`",
      ),
  })
  .describe("A step is a command as a string, or an object with exactly one of `run`, `workflow` and `tool`.");
export type Step = z.infer<typeof step>;

export const workflow = z.strictObject({
  description: z.string().optional().describe("Shown by `handset workflow list`"),
  private: z.boolean().default(false).describe("Only another workflow can call it"),
  env: variables.default({}).describe("Its variables. They are not expanded"),
  device: z
    .strictObject({
      platform: text.optional(),
      name: text.optional(),
      osVersion: text.optional(),
      deviceId: text.optional(),
    })
    .optional()
    .describe(
      "A device to hold, where {} is any device. Variables are replaced as in args. --platform and --device override it. A called workflow shares its caller's lease if that device fits, and otherwise holds a second one",
    ),
  steps: z
    .array(z.union([text, step]).transform((given) => (typeof given === "string" ? step.parse({ run: given }) : given)))
    .default([])
    .describe("Run in order until one fails. A run has at most 10,000 steps"),
});
export type Workflow = z.infer<typeof workflow>;

export const definition = z.strictObject({
  $schema: z.string().optional(),
  env: variables.default({}).describe("Variables for every workflow. They are not expanded"),
  before_all: text.trim().optional().describe("A command that runs first"),
  after_all: text.trim().optional().describe("A command that runs last, on success only"),
  error: text
    .trim()
    .optional()
    .describe("A command that runs on any failure: a step's, a hook's, a lease's, or Ctrl-C"),
  workflows: z
    .record(z.string(), workflow)
    .default({})
    .transform((workflows) => new Map(Object.entries(workflows)))
    .describe("By name. A name is a letter, then letters, digits, - and _"),
});
export type Definition = z.infer<typeof definition>;

export interface WorkflowFile {
  document: UserDocument;
  definition: Definition;
}

/** Whether `path` leads to one entry of an `env`, a `with` or a `device`. */
function isVariable(path: KeyPath): boolean {
  return path.length !== 3 && ["env", "with", "device"].includes(String(path.at(-2)));
}

/** As in asc, null stands for a key left out. A variable written as a number keeps its spelling: 1.10 is not 1.1. */
function normalise(document: UserDocument, value: unknown, path: KeyPath): unknown {
  if (isVariable(path) && typeof value !== "object") return document.literal(path);
  if (isVariable(path) && value === null) return "";
  if (Array.isArray(value)) return value.map((item, index) => normalise(document, item, [...path, index]));
  const isToolArguments = path.length === 5 && path.at(-1) === "args";
  if (!isRecord(value) || isToolArguments) return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, field]) => [key, normalise(document, field, [...path, key])])
      .filter(([, field]) => field !== null),
  );
}

/** Reads a file and checks its shape. `findProblems` checks its meaning. */
export async function loadWorkflowFile(path: string | undefined): Promise<WorkflowFile> {
  if (path === undefined && !existsSync(DEFAULT_FILE)) {
    const cure = existsSync(ASC_FILE) ? `To use asc's, add --file ${ASC_FILE}.` : "Write one, or name one with --file.";
    throw new HandsetError("file_not_found", `There is no ${DEFAULT_FILE} in ${process.cwd()}. ${cure}`);
  }
  const options = { format: "json", maxBytes: MAX_FILE_BYTES, allowPipe: true } as const;
  const document = await readUserFile(path ?? DEFAULT_FILE, options);
  const value = normalise(document, document.value ?? {}, []);
  return { document, definition: document.parse(definition, { path: [], value }) };
}
