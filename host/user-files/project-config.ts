import { join } from "node:path";
import { type ProjectConfig, projectConfig } from "../../protocol/config/project.js";
import { isRecord } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import { InvalidFileError, type KeyPath, readUserFile, suggest, type UserDocument } from "./index.js";
import { CONFIG_FILE, findConfigFolder } from "./project-folder.js";

const TEXTS = ["launchArgs", "launchEnv", "variables"];
const MAX_INT = 2 ** 31 - 1;

/** A preference that is written as a plain value has the type that its spelling shows: 1.0 is a FLOAT. */
function typed(document: UserDocument, value: unknown, path: KeyPath): unknown {
  const spelled = (item: unknown, at: KeyPath) => (Array.isArray(item) ? JSON.stringify(item) : document.literal(at));
  if (isRecord(value)) return { ...value, value: spelled(value.value, [...path, "value"]) };
  const text = spelled(value, path) ?? "";
  if (Array.isArray(value)) return { type: "STRING_SET", value: text };
  if (typeof value === "string" || typeof value === "boolean")
    return { type: (typeof value).toUpperCase(), value: text };
  if (typeof value !== "number") return value;
  return { type: /[.e]/i.test(text) ? "FLOAT" : Math.abs(value) > MAX_INT ? "LONG" : "INT", value: text };
}

/** Within the environments, a number or a boolean that stands for text keeps its spelling: 1.10 is not 1.1. */
function asSpelled(document: UserDocument, value: unknown, path: KeyPath): unknown {
  const inEnvironment = path.slice(["ios", "android"].includes(String(path[2])) ? 3 : 2);
  const [setting] = path[0] === "environments" ? inEnvironment : [];
  if (setting === "preferences" && inEnvironment.length === 3) return typed(document, value, path);
  const isScalar = typeof value === "number" || typeof value === "boolean";
  if (isScalar && inEnvironment.length === 2 && TEXTS.includes(String(setting))) return document.literal(path);
  if (Array.isArray(value)) return value.map((item, at) => asSpelled(document, item, [...path, at]));
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, asSpelled(document, item, [...path, key])]),
  );
}

export interface ProjectSettings {
  /** The one that holds `.handset`, if there is a config. */
  folder?: string;
  document?: UserDocument;
  config: ProjectConfig;
}

function describeChoice(name: string, { environments }: ProjectConfig): string {
  const names = Object.keys(environments);
  return (
    suggest(name, names) || (names.length > 0 ? ` There are: ${names.join(", ")}.` : " Add it under environments.")
  );
}

/** Reads the nearest config at or above a folder. Without one, every setting has its default. */
export async function loadProjectSettings(start: string): Promise<ProjectSettings> {
  const folder = findConfigFolder(start);
  if (folder === undefined) return { config: projectConfig.parse({}) };
  const document = await readUserFile(join(folder, CONFIG_FILE));
  const { value } = document;
  const part = value === undefined ? undefined : { path: [], value: asSpelled(document, value, []) };
  const config = document.parse(projectConfig, part);
  const { defaultEnvironment: name, environments } = config;
  if (name === undefined || Object.hasOwn(environments, name)) return { folder, document, config };
  const cause = `no environment has this name.${describeChoice(name, config)}`;
  throw new InvalidFileError([document.mistake(["defaultEnvironment"], cause)]);
}

/** The environment of that name, or else the default, if there is one. */
export function chooseEnvironment({ document, config }: ProjectSettings, wanted: string | undefined) {
  const name = wanted ?? config.defaultEnvironment;
  if (name === undefined) return undefined;
  const found = Object.hasOwn(config.environments, name) ? config.environments[name] : undefined;
  if (found) return { name, ...found };
  const sought = `environment ${JSON.stringify(name.slice(0, 64))}`;
  const message = document
    ? `${document.name} has no ${sought}.${describeChoice(name, config)}`
    : `There is no ${sought}, since no ${CONFIG_FILE} is in this folder or above it. Write one, or run this in the project.`;
  throw new HandsetError("invalid_params", message);
}
