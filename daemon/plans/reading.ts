import { CUT_AT_HASH, type KeyPath, type UserDocument } from "../../host/user-files/index.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import { PLACEHOLDER } from "../../protocol/placeholders.js";
import type { StepPlace } from "../../protocol/plan.js";
import type { Gathered } from "./gathered.js";
import { defaultsOf, type IncludedFiles } from "./plan-files.js";

/** The reading of one file: a plan, or one inclusion of another. */
export interface Reading {
  document: UserDocument;
  /** The base of its relative paths. */
  planPath?: string;
  parameters: Map<string, string>;
  /** Of the plan's devices. */
  labels: readonly string[];
  /** The tools that are switched off. */
  disabled: readonly string[];
  /** Shared steps are checked with no plan around them, so their parameters and devices are unknown. */
  isAlone?: boolean;
  /** Absent where nothing can be included. */
  files?: IncludedFiles;
  /** The files that are being read, outermost first. */
  chain: readonly string[];
  includedFrom?: StepPlace["includedFrom"];
  gathered: Gathered;
}

export function refuse({ gathered, document }: Reading, path: KeyPath, cause: string): undefined {
  gathered.mistakes.push(document.mistake(path, cause));
}

export function placeIn({ document, includedFrom }: Reading, path: KeyPath) {
  return { file: includedFrom && document.name, ...document.locate(path) };
}

/** The text is not quoted, since it may be a password. */
function warnIfCut({ document, gathered }: Reading, path: KeyPath): void {
  if (!document.isCut(path)) return;
  gathered.warnings.push(document.mistake(path, `the text was cut at its "#". ${CUT_AT_HASH}`));
}

/** The value of a parameter that is used at `path`. */
export function useParameter(reading: Reading, name: string, path: KeyPath): string | undefined {
  const { parameters, gathered, includedFrom, isAlone } = reading;
  gathered.placeholders.push(name);
  if (parameters.has(name) || isAlone) return parameters.get(name);
  const cure = includedFrom
    ? `Give it one under the include's parameters, pass one (--param ${name}=...), or give it a default.`
    : `Pass one (--param ${name}=...), or give it a default under parameters.`;
  return refuse(reading, path, `the parameter ${name} has no value. ${cure}`);
}

export function fillInText(reading: Reading, text: string, path: KeyPath): string {
  warnIfCut(reading, path);
  return text.replace(PLACEHOLDER, (found, isEscaped: string, name: string) => {
    const given = isEscaped ? found.slice(1) : useParameter(reading, name, path);
    if (!isEscaped) reading.gathered.fillIn(given?.length ?? 0);
    return given ?? found;
  });
}

/** Adds a file's defaults, for the parameters that have no value yet. */
export function declareParameters(reading: Reading, declared: Fields | null | undefined): void {
  const { document, parameters, gathered } = reading;
  for (const name of Object.keys(declared ?? {})) gathered.typed.addValue(name, document, ["parameters", name]);
  for (const [name, value] of defaultsOf(document, declared).filter(([each]) => !parameters.has(each))) {
    parameters.set(name, value);
    if (value) warnIfCut(reading, ["parameters", name]);
  }
}

/** A map of parameters that a step writes, each value as it is spelled. */
export function parameterValues(reading: Reading, written: unknown, path: KeyPath): [name: string, value: string][] {
  if (written === undefined) return [];
  if (!isRecord(written)) return refuse(reading, path, "expected names with values, such as { user: ada }.") ?? [];
  return Object.entries(written).flatMap(([name, value]): [string, string][] => {
    const at = [...path, name];
    const spelled = value === null ? undefined : reading.document.literal(at);
    if (spelled !== undefined) return [[name, fillInText(reading, spelled, at)]];
    const cause = reading.document.isCut(at) ? `it has no value. ${CUT_AT_HASH}` : "expected text or a number.";
    return refuse(reading, at, cause) ?? [];
  });
}
