import { dirname, isAbsolute, relative, resolve } from "node:path";
import { z } from "zod";
import { InvalidFileError, type KeyPath, suggest } from "../../host/user-files/index.js";
import type { Fields } from "../../protocol/envelope.js";
import { hasCode } from "../../protocol/errors.js";
import { sizeOf } from "../runtime/size.js";
import { MAX_GROWTH } from "./gathered.js";
import { contentsOf } from "./plan-files.js";
import { readValue } from "./read-controls.js";
import { declareParameters, parameterValues, placeIn, type Reading, refuse } from "./reading.js";

const MAX_DEPTH = 16;

const includedPath = z
  .string()
  .min(1)
  .max(4096)
  .refine((path) => !path.includes("\0"), "a path holds no zero byte.");

function pathOf(reading: Reading, written: unknown, path: KeyPath): string | undefined {
  const { planPath } = reading;
  const named = readValue(reading, includedPath, written, path);
  if (named === undefined) return undefined;
  if (planPath !== undefined || isAbsolute(named)) return resolve(dirname(planPath ?? "/"), named);
  return refuse(reading, path, "a relative path needs the plan's own. Pass planPath, or give an absolute path.");
}

/** Its own mistakes are noted with their places in it, and a file that cannot be opened at the include. */
async function open(reading: Reading, file: string, path: KeyPath) {
  const { files, gathered, document: includer } = reading;
  const hasRoom = (characters: number, steps = 0) =>
    gathered.grow({ characters, steps }, (cause) => includer.mistake(path, cause));
  if (!files) return refuse(reading, path, "only a plan can include a file. Write the steps here.");
  if (gathered.isOvergrown) return undefined;
  try {
    const isNew = !files.texts.has(file);
    const text = await files.read(file);
    if (isNew && !hasRoom(text.length)) return undefined;
    const document = await files.parse(file, text);
    if (!hasRoom(sizeOf(document.value, MAX_GROWTH))) return undefined;
    const contents = contentsOf(document);
    return hasRoom(0, contents.steps.length) ? { document, contents } : undefined;
  } catch (error) {
    if (!hasCode(error, "file_not_found", "invalid_file", "too_large")) throw error;
    if (error instanceof InvalidFileError) gathered.mistakes.push(...error.mistakes);
    else refuse(reading, path, error.message);
    return undefined;
  }
}

/** Opens the file that a step includes, and has `readSteps` read its steps in a reading of its own. */
export async function readInclude<Step>(
  reading: Reading,
  step: Fields,
  stepPath: KeyPath,
  readSteps: (included: Reading, contents: ReturnType<typeof contentsOf>) => Promise<Step[]>,
): Promise<Step[]> {
  const { gathered, chain, includedFrom = [] } = reading;
  const path = [...stepPath, "include"];
  const valuesPath = [...stepPath, "parameters"];
  const given = parameterValues(reading, step.parameters, valuesPath);
  for (const [name] of given) gathered.typed.addValue(name, reading.document, [...valuesPath, name]);
  const file = pathOf(reading, step.include, path);
  if (file === undefined) return [];
  const identity = (await reading.files?.identify(file)) ?? file;
  if (chain.includes(identity)) {
    const circle = [...chain.slice(chain.indexOf(identity)), identity].map((each) => relative(dirname(identity), each));
    return refuse(reading, path, `the includes form a circle: ${circle.join(" includes ")}. Remove one.`) ?? [];
  }
  if (includedFrom.length >= MAX_DEPTH) {
    return refuse(reading, path, `includes are nested more than ${MAX_DEPTH} deep. Flatten them.`) ?? [];
  }
  const opened = await open(reading, file, path);
  if (!opened) return [];
  const { document, contents } = opened;
  const included: Reading = {
    ...reading,
    document,
    planPath: file,
    chain: [...chain, identity],
    includedFrom: [...includedFrom, placeIn(reading, stepPath)],
    parameters: new Map([...reading.parameters, ...given]),
  };
  declareParameters(included, contents.parameters);
  const [usedBefore, mistakesBefore] = [gathered.placeholders.length, gathered.mistakes.length];
  const steps = await readSteps(included, contents);
  const used = [...Object.keys(contents.parameters ?? {}), ...gathered.placeholders.slice(usedBefore)];
  const wasReadWhole = gathered.mistakes.length === mistakesBefore && !gathered.isOvergrown;
  const names = [...new Set(used)];
  // A value that nothing takes is a slip, after which the file would quietly use its default.
  for (const [name] of given.filter(([each]) => !names.includes(each))) {
    const slip = suggest(name, names);
    const cure = slip || ` It takes ${names.slice(0, 20).join(", ") || "none"}.`;
    if (slip || wasReadWhole) refuse(reading, [...valuesPath, name], `the included file has no such parameter.${cure}`);
  }
  return steps;
}
