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

const step = z.strictObject({
  name: z.string().optional(),
  if: text.trim().optional(),
  run: text.optional(),
  workflow: z.string().trim().optional(),
  with: variables.default({}),
  tool: z.string().trim().optional(),
  args: z.record(z.string(), z.unknown()).optional(),
  outputs: z.record(z.string(), z.string().trim()).default({}),
  retry: z.strictObject({ max_attempts: z.number().optional(), delay: duration.optional() }).optional(),
  timeout: duration.optional(),
});
export type Step = z.infer<typeof step>;

const workflow = z.strictObject({
  description: z.string().optional(),
  private: z.boolean().default(false),
  env: variables.default({}),
  device: z
    .strictObject({
      platform: text.optional(),
      name: text.optional(),
      osVersion: text.optional(),
      deviceId: text.optional(),
    })
    .optional(),
  steps: z
    .array(z.union([text, step]).transform((given) => (typeof given === "string" ? step.parse({ run: given }) : given)))
    .default([]),
});
export type Workflow = z.infer<typeof workflow>;

const definition = z.strictObject({
  $schema: z.string().optional(),
  env: variables.default({}),
  before_all: text.trim().optional(),
  after_all: text.trim().optional(),
  error: text.trim().optional(),
  workflows: z
    .record(z.string(), workflow)
    .default({})
    .transform((workflows) => new Map(Object.entries(workflows))),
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
