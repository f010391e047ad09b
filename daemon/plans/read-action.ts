// Reads a step that names a tool.
import { z } from "zod";
import { type KeyPath, suggest } from "../../host/user-files/index.js";
import type { ToolSpec } from "../../protocol/define.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import { isToolName, type ToolName, tools } from "../../protocol/tools/index.js";
import { TYPING } from "../history/secrets.js";
import { type Arguments, argumentsAt, checkArguments, take, type Written } from "./arguments.js";
import type { Action } from "./plan.js";
import { readExpectation, readValue } from "./read-controls.js";
import { type Reading, refuse } from "./reading.js";
import { CONTROL_KEYS } from "./step-keys.js";

const STEP_KEYS = ["tool", "params", "label", "device", "expectations"];
/** Ignoring one of these would pass a plan whose checks were never made. */
const MEANT_AS_CHECKS = /^(expects?|asserts?|assertions?)$/i;

/** What a step gets from the plan, and from the steps that it is inside. */
export interface Setting {
  exact?: boolean;
  device?: string;
  isInSection?: boolean;
  /** Of the include or the list of steps that it is in. */
  label?: string;
}

/** For a tool such as killDevice, the device is an argument like any other. */
function runsOnPlansDevice({ group, input }: ToolSpec): boolean {
  return group !== "devices" && "sessionUuid" in input.shape;
}

/** Takes out what AutoMobile's recorder writes into every step, and the run decides. Gives the device that was named. */
export function dropTarget(spec: ToolSpec, args: Arguments): string | undefined {
  args.delete("keepScreenAwake");
  args.delete("sessionUuid");
  if (!runsOnPlansDevice(spec)) return undefined;
  args.delete("platform");
  const deviceId = take(args, "deviceId")?.value;
  return typeof deviceId === "string" ? deviceId : undefined;
}

export function readToolName(reading: Reading, name: string, path: KeyPath): ToolName | undefined {
  if (reading.disabled.includes(name)) {
    return refuse(reading, path, `${name} is switched off by tools.disabled in config.json.`);
  }
  if (name === "executePlan") {
    return refuse(reading, path, "a plan cannot run another. Give both to `handset run`, or use include.");
  }
  if (isToolName(name)) return name;
  const isKey = [...CONTROL_KEYS, "include"].includes(name);
  const cure = isKey
    ? ` It is a key of a step: write "${name}:" in place of "tool:".`
    : suggest(name, Object.keys(tools)) || " `handset tools` lists those there are.";
  return refuse(reading, path, `unknown tool ${JSON.stringify(name.slice(0, 200))}.${cure}`);
}

/** A step's own `exact` holds for all of its selectors, conditions and expectations. */
export function readExact(reading: Reading, written: Written | undefined): boolean | undefined {
  return written && readValue(reading, z.boolean().optional(), written.value, written.path);
}

export function readDeviceLabel(reading: Reading, written: Written): string | undefined {
  const { labels, isAlone } = reading;
  const label = String(written.value);
  if (isAlone || labels.includes(label)) return label;
  const cure = labels.length > 0 ? `The devices are ${labels.join(", ")}.` : "List the labels under devices.";
  return refuse(reading, written.path, `no device is labelled ${JSON.stringify(label)}. ${cure}`);
}

function readDevice(reading: Reading, args: Arguments, path: KeyPath, setting: Setting): string | undefined {
  const { labels } = reading;
  const written = args.get("device");
  // startDevice and killDevice have an argument of this name.
  if (written && !isRecord(written.value)) {
    args.delete("device");
    return readDeviceLabel(reading, written);
  }
  if (setting.device !== undefined || labels.length < 2 || setting.isInSection) return setting.device;
  return refuse(reading, [...path, "device"], `missing. Set it to one of the plan's devices: ${labels.join(", ")}.`);
}

function readExpectations(reading: Reading, written: Written | undefined, exact: boolean | undefined): Fields[] {
  if (!written || !readToolName(reading, "expect", written.path)) return [];
  if (!Array.isArray(written.value)) return refuse(reading, written.path, "expected a list.") ?? [];
  return written.value.flatMap((each, at) => {
    const path = [...written.path, at];
    return readExpectation(reading, argumentsAt(path, Object(each)), path, exact);
  });
}

/** AutoMobile drops arguments that it does not know, and its plans have many. Only a likely slip is a mistake. */
export function readToolArguments<Schema extends z.ZodObject>(
  reading: Reading,
  { tool, schema, path, exact }: { tool: ToolName; schema: Schema; path: KeyPath; exact?: boolean },
  args: Arguments,
) {
  const lacks = `${tool} has no such argument.`;
  const ignore = (at: KeyPath) => {
    const key = String(at.at(-1));
    const hint = [...CONTROL_KEYS, "include"].includes(key)
      ? ` To have its effect, ${key === "include" ? "make it a step of its own" : "put it beside tool"}.`
      : suggest(key, CONTROL_KEYS);
    reading.gathered.warnings.push(reading.document.mistake(at, `ignored: ${lacks}${hint}`));
  };
  const explainSlip = (key: string) => {
    const unused = [...Object.keys(schema.shape), ...STEP_KEYS].filter((each) => !args.has(each));
    const slip = MEANT_AS_CHECKS.test(key) ? ' Checks go under "expectations".' : suggest(key, unused);
    return slip ? lacks + slip : undefined;
  };
  // Where a call's `name` may mean a device or an element, a step's is its title.
  const title = "name" in schema.shape ? undefined : take(args, "name");
  if (title) ignore(title.path);
  const { group } = tools[tool];
  const types = TYPING.includes(tool);
  const checked = checkArguments(reading, args, { schema, path, group, exact, types, explainSlip, ignore });
  const { sessionUuid, deviceId }: Fields = runsOnPlansDevice(tools[tool]) ? { ...checked } : {};
  if ((sessionUuid ?? deviceId) === undefined) return checked;
  const cause = "a step cannot choose its device by an id. Give the plan devices, and the step a device label.";
  return refuse(reading, path, cause);
}

export function readAction(
  reading: Reading,
  tool: ToolName,
  args: Arguments,
  path: KeyPath,
  setting: Setting,
): Omit<Action, "index"> | undefined {
  const { exact } = setting;
  const spec: ToolSpec = tools[tool];
  const ignoredDeviceId = dropTarget(spec, args);
  const device = readDevice(reading, args, path, setting);
  const expectations = readExpectations(reading, take(args, "expectations"), exact);
  const checked = readToolArguments(reading, { tool, schema: spec.input, path, exact }, args);
  return checked && { tool, args: checked, device, ignoredDeviceId, expectations };
}
