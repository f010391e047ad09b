import { existsSync } from "node:fs";
import { dirname, join, parse, resolve } from "node:path";
import { z } from "zod";
import { InvalidFileError, type KeyPath, readUserText } from "../../../host/user-files/index.js";
import { isCommandName } from "./commands.js";
import { MAX_FILE_BYTES } from "./flow-file.js";
import { asText, flag, text } from "./values.js";
import { documentsOf } from "./yaml.js";

const GLOB_SIGNS: Record<string, string> = { "**": ".*", "*": "[^/]*", "?": "[^/]", "{": "(?:", "}": ")", "[": "[" };

const words = z.preprocess((value) => (typeof value === "string" ? [value] : value), z.array(text));

/** Java's globs, which no glob library here reads alike: two stars cross folders anywhere, and never match a slash away. */
const glob = text.transform((given, ctx) => {
  const pattern = given.replace(/^!/, "");
  let isInGroup = false;
  const source = pattern.replace(/^\.\//, "").replace(/\\.|\*\*|\[!?[^\]]*\]|\W/g, (token) => {
    if (token === "{" || token === "}") isInGroup = token === "{";
    if (token.startsWith("[") && token.length > 1) return token.replace("[!", "[^/");
    return GLOB_SIGNS[token] ?? (token === "," && isInGroup ? "|" : token.slice(-1).replace(/\W/, "\\$&"));
  });
  try {
    return { excludes: given !== pattern, regex: new RegExp(`^${source}$`, "s") };
  } catch {
    ctx.addIssue("a [ or a { in this pattern is not closed.");
    return z.NEVER;
  }
});

const config = z.object({
  flows: words
    .pipe(z.array(glob))
    .refine(
      (globs) => globs.some(({ excludes }) => !excludes),
      'no pattern here includes a flow. Add one, such as "*".',
    )
    .prefault(["*"]),
  includeTags: words.default([]),
  excludeTags: words.default([]),
  executionOrder: z
    .strictObject({ continueOnFailure: flag.default(true), flowsOrder: z.array(text).default([]) })
    .prefault({}),
  testOutputDir: text.optional(),
});

/** All that a config.yaml may hold, by which one of another name is told from a flow. */
const CONFIG_KEYS = [...Object.keys(config.shape), "baselineBranch", "notifications", "disableRetries", "platform"];

/** What a config.yaml says of a folder of flows. Without the file, it is Maestro's defaults. */
export interface Workspace extends z.output<typeof config> {
  file?: string;
  /** An error at a key of the file. */
  mistake?(path: KeyPath, cause: string): InvalidFileError;
}

export function configFileIn(folder: string): string | undefined {
  return ["config.yaml", "config.yml"].map((name) => join(folder, name)).find((file) => existsSync(file));
}

export async function readWorkspace(file: string | undefined): Promise<Workspace> {
  const [document] = file ? documentsOf(await readUserText(file, { maxBytes: MAX_FILE_BYTES })) : [];
  if (!file || !document) return { ...config.parse({}), file };
  const given = document.parse(config, { path: [], value: asText(document, [], document.value) ?? {} });
  return {
    ...given,
    file,
    testOutputDir: given.testOutputDir && resolve(dirname(file), given.testOutputDir),
    mistake: (path, cause) => new InvalidFileError([document.mistake(path, cause)]),
  };
}

/** `path` is from the folder that was named. */
export function includesFile({ flows }: Workspace, path: string): boolean {
  const matching = flows.filter(({ regex }) => regex.test(path));
  return matching.length > 0 && !matching.some(({ excludes }) => excludes);
}

/** `other` is neither plainly a flow nor a plan: the files around it decide. */
export type FileKind = "flow" | "plan" | "config" | "other";

/** What a YAML file is, by its look alone, so that one with a mistake in it still gets the right reader's message. */
export async function kindOf(file: string): Promise<FileKind> {
  const source = await readUserText(file, { maxBytes: MAX_FILE_BYTES }).catch(() => undefined);
  const content = (source?.text ?? "")
    .replace(/^ *[#%].*$/gm, "")
    .trimEnd()
    .replace(/^\s*---.*/, "");
  const indent = /^( *)\S/m.exec(content)?.[1] ?? "";
  const keys = Array.from(content.matchAll(new RegExp(`^${indent}["']?(\\w+)["']? *:`, "gm")), ([, key = ""]) => key);
  const hasSecondDocument = /^---\s+\S/m.test(content);
  const isListOfSteps = /^\s*-[\s{"']+(tool|include|steps)["']? *:/.test(content);
  const isJsonPlan = /^\s*\{/.test(content) && /\bsteps["']? *:/.test(content);
  const lacksHeader =
    isCommandName(/^\s*- +(\w+)/.exec(content)?.[1] ?? "") && !/\b(tool|include|steps)["']? *:/.test(content);
  if (lacksHeader || (keys.includes("appId") && hasSecondDocument)) return "flow";
  if (keys.includes("steps") || isListOfSteps || isJsonPlan) return "plan";
  const hasOnlyConfigKeys = keys.length > 0 && keys.every((key) => CONFIG_KEYS.includes(key));
  if (parse(file).name === "config" || (hasOnlyConfigKeys && !hasSecondDocument)) return "config";
  return hasSecondDocument || keys.includes("appId") || keys.includes("url") ? "flow" : "other";
}
