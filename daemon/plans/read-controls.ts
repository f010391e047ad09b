// Reads the keys that say whether and how often a step runs: `when`, `optional` and `repeat`.
import { z } from "zod";
import { type KeyPath, suggest } from "../../host/user-files/index.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import { platform } from "../../protocol/models/device.js";
import { hasPlaceholder } from "../../protocol/placeholders.js";
import {
  expectationShape,
  NAME_THE_BASELINE,
  NAME_THE_SUBJECT,
  namesItsBaseline,
  namesItsSubject,
} from "../../protocol/plan.js";
import { type Arguments, argumentsAt, checkArguments } from "./arguments.js";
import type { Condition } from "./plan.js";
import { parameterValues, type Reading, refuse, useParameter } from "./reading.js";
import { CONDITION_KEYS, CONTROL_KEYS, REPEAT_KEYS, times } from "./step-keys.js";

export interface Controls {
  when?: Condition;
  optional?: boolean;
  times?: number;
  while?: Condition;
}

const expectation = z
  .strictObject(expectationShape)
  .refine(namesItsSubject, NAME_THE_SUBJECT)
  .refine(namesItsBaseline, NAME_THE_BASELINE);

const SHORT_CHECKS = { visible: "elementVisible", notVisible: "elementNotVisible" };
const CHECK_OPTIONS = ["timeout", "exact"];
const CONDITION_FORM = 'Write one such as { visible: "Allow" }, { notVisible: "Done" } or { platform: ios }.';

export function readExpectation(reading: Reading, args: Arguments, path: KeyPath, exact?: boolean): Fields[] {
  const checked = checkArguments(reading, args, { schema: expectation, path, group: "plans", exact });
  return checked ? [checked] : [];
}

/** One value, read as a tool's argument is: with its parameters put in, and "3" taken for 3. */
export function readValue<Value>(reading: Reading, schema: z.ZodType<Value>, value: unknown, path: KeyPath) {
  if (value === undefined) return undefined;
  const isUnknownYet = (read: unknown) => reading.isAlone && typeof read === "string" && hasPlaceholder(read);
  const key = String(path.at(-1));
  const purpose = { schema: z.object({ [key]: schema }), path: path.slice(0, -1) };
  const read = checkArguments(reading, new Map([[key, { value, path }]]), purpose)?.[key];
  return isUnknownYet(read) ? undefined : read;
}

export function refuseUnknown(reading: Reading, fields: Fields, path: KeyPath, known: readonly string[]): void {
  for (const key of Object.keys(fields).filter((each) => !known.includes(each))) {
    refuse(reading, [...path, key], `unknown key.${suggest(key, known) || ` The keys here are ${known.join(", ")}.`}`);
  }
}

function whyRuledOut(reading: Reading, written: unknown, path: KeyPath): string | undefined {
  const wanted = parameterValues(reading, written, path);
  for (const [name] of wanted) useParameter(reading, name, [...path, name]);
  const [name] = wanted.find(([each, value]) => reading.parameters.get(each) !== value) ?? [];
  return name && `the parameter ${name} has another value`;
}

function readCondition(reading: Reading, written: unknown, path: KeyPath, exact?: boolean): Condition | undefined {
  if (written === undefined) return undefined;
  if (!isRecord(written)) return refuse(reading, path, `expected a condition. ${CONDITION_FORM}`);
  const { platform: wanted, parameters, visible: _visible, notVisible: _notVisible, ...others } = written;
  if (others.type === "matchesBaseline") {
    return refuse(reading, [...path, "type"], "a condition cannot compare pictures. Ask for an element.");
  }
  const hasType = "type" in others;
  if (!hasType) refuseUnknown(reading, others, path, CONDITION_KEYS);
  if (Object.keys(written).every((key) => CHECK_OPTIONS.includes(key))) {
    refuse(reading, path, `it asks nothing. ${CONDITION_FORM}`);
  }
  const options = [...argumentsAt(path, others)].filter(([key]) => CHECK_OPTIONS.includes(key));
  const checks = Object.entries(SHORT_CHECKS).flatMap(([key, type]) => {
    const subject = { value: written[key], path: [...path, key] };
    if (subject.value === undefined) return [];
    const args: Arguments = new Map([...options, ["type", { ...subject, value: type }]]);
    return readExpectation(reading, args.set(isRecord(subject.value) ? "selector" : "text", subject), path, exact);
  });
  return {
    platform: readValue(reading, platform, wanted, [...path, "platform"]),
    ruledOut: whyRuledOut(reading, parameters, [...path, "parameters"]),
    checks: hasType ? [...checks, ...readExpectation(reading, argumentsAt(path, others), path, exact)] : checks,
  };
}

function readRepeat(reading: Reading, written: unknown, path: KeyPath, exact?: boolean): Controls {
  if (!isRecord(written)) return { times: readValue(reading, times, written, path) };
  refuseUnknown(reading, written, path, REPEAT_KEYS);
  if (Object.keys(written).length === 0) refuse(reading, path, "give times, while, or both.");
  const condition = readCondition(reading, written.while, [...path, "while"], exact);
  return { times: readValue(reading, times, written.times, [...path, "times"]), while: condition };
}

/** Plans were released that ignored these keys, so one beside a tool that holds mere words is still a note. */
export function withoutNotes(reading: Reading, controls: Fields, path: KeyPath): Fields {
  const forms: Fields = { when: CONDITION_FORM, optional: "Write true or false.", repeat: "Write a number." };
  const isNote = (key: string, value: unknown) =>
    typeof value === "string" &&
    (key === "when" || !(hasPlaceholder(value) || /^\s*(?:true|false|-?[\d.]+)\s*$/.test(value)));
  const notes = CONTROL_KEYS.filter((key) => isNote(key, controls[key]));
  for (const key of notes) {
    reading.gathered.warnings.push(
      reading.document.mistake([...path, key], `it is only text, and was ignored. ${forms[key]}`),
    );
  }
  return { ...controls, ...Object.fromEntries(notes.map((key) => [key, undefined])) };
}

export function readControls(reading: Reading, step: Fields, path: KeyPath, exact?: boolean): Controls {
  // A null that is spelled out leaves the key out, as it does an argument.
  const [when, optional, repeat] = CONTROL_KEYS.map((key) =>
    step[key] === null && reading.document.literal([...path, key]) ? undefined : step[key],
  );
  return {
    when: readCondition(reading, when, [...path, "when"], exact),
    optional: readValue(reading, z.boolean(), optional, [...path, "optional"]),
    ...readRepeat(reading, repeat, [...path, "repeat"], exact),
  };
}
