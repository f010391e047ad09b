import { realpath } from "node:fs/promises";
import type { z } from "zod";
import { readUserFile, readUserText, type UserDocument } from "../../host/user-files/index.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import { hasPlaceholder } from "../../protocol/placeholders.js";
import { planFile } from "../../protocol/plan.js";

export const PLAN_FORMAT = { format: "yaml", maxBytes: 1024 * 1024 } as const;

/** A plan's own keys, with each platform in lower case. */
function withPlainPlatforms(value: unknown): unknown {
  if (!isRecord(value)) return value;
  const plain: Fields = { ...value };
  if (typeof value.platform === "string") plain.platform = value.platform.toLowerCase();
  if (Array.isArray(value.devices)) plain.devices = value.devices.map(withPlainPlatforms);
  return plain;
}

/** The keys of a plan or of an included file, with the path of its steps: it may be nothing but their list. */
export function contentsOf(document: UserDocument) {
  const { value } = document;
  const isList = Array.isArray(value);
  const written: z.output<typeof planFile> = isList
    ? { steps: document.parse(planFile.shape.steps) }
    : document.parse(planFile, value === undefined ? undefined : { path: [], value: withPlainPlatforms(value) });
  return { ...written, stepsPath: isList ? [] : ["steps"] };
}

/** Old plans declare `slide: ${slide}`, which is no default. */
export function defaultsOf(document: UserDocument, declared: Fields | null | undefined): [string, string][] {
  return Object.entries(declared ?? {}).flatMap(([name, value]) => {
    const spelled = value === null ? undefined : document.literal(["parameters", name]);
    return spelled === undefined || hasPlaceholder(spelled) ? [] : [[name, spelled]];
  });
}

/** The files that one plan includes. Each is read once, so that all of its includes mean the same. */
export class IncludedFiles {
  readonly texts = new Map<string, string>();
  /** Also those that could not be read. */
  readonly named = new Set<string>();
  readonly #documents = new Map<string, Promise<UserDocument>>();

  /** With `given`, the texts by path, the disk is never read. */
  constructor(private readonly given?: Readonly<Record<string, string>>) {}

  /** The same for all paths of one file. */
  async identify(path: string): Promise<string> {
    return this.given ? path : realpath(path).catch(() => path);
  }

  async read(path: string): Promise<string> {
    this.named.add(path);
    const known = this.texts.get(path);
    if (known !== undefined) return known;
    const content = this.given && Object.hasOwn(this.given, path) ? this.given[path] : undefined;
    if (this.given && content === undefined) {
      throw new HandsetError("file_not_found", `${path} is not among the call's includes. Add its text there.`);
    }
    const { text } = await readUserText(content === undefined ? path : { name: path, content }, PLAN_FORMAT);
    this.texts.set(path, text);
    return text;
  }

  parse(path: string, content: string): Promise<UserDocument> {
    const document = this.#documents.get(path) ?? readUserFile({ name: path, content }, PLAN_FORMAT);
    this.#documents.set(path, document);
    return document;
  }
}
