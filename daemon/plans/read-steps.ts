import { z } from "zod";
import { type KeyPath, type Mistake, suggest, type UserDocument } from "../../host/user-files/index.js";
import type { ToolSpec } from "../../protocol/define.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import {
  expectationShape,
  NAME_THE_BASELINE,
  NAME_THE_SUBJECT,
  namesItsBaseline,
  namesItsSubject,
  planSteps,
} from "../../protocol/plan.js";
import { isToolName, type ToolName, tools } from "../../protocol/tools/index.js";
import { type Arguments, argumentsAt, checkArguments, type Reading } from "./arguments.js";
import { modernize } from "./old-names.js";
import { type Action, isSection, type Step } from "./plan.js";

const STEP_KEYS = ["tool", "params", "label", "device", "expectations"];
/** Ignoring one of these would pass a plan whose checks were never made. */
const MEANT_AS_CHECKS = /^(expects?|asserts?|assertions?)$/i;

const expectation = z
  .strictObject(expectationShape)
  .refine(namesItsSubject, NAME_THE_SUBJECT)
  .refine(namesItsBaseline, NAME_THE_BASELINE);
const sectionTerms = tools.criticalSection.input.omit({ steps: true });
const exactness = z.object({ exact: z.boolean().optional() });

/** What the steps of a plan, or of a critical section, get from it. */
interface Setting {
  exact?: boolean;
  /** The index of the critical section that they are in. */
  section?: number;
}

/** For a tool such as killDevice, the device is an argument like any other. */
function runsOnPlansDevice({ group, input }: ToolSpec): boolean {
  return group !== "devices" && "sessionUuid" in input.shape;
}

/** Takes out what AutoMobile's recorder writes into every step, and the run decides. Gives the device that was named. */
function dropTarget(spec: ToolSpec, args: Arguments): string | undefined {
  args.delete("keepScreenAwake");
  args.delete("sessionUuid");
  if (!runsOnPlansDevice(spec)) return undefined;
  const deviceId = args.get("deviceId")?.value;
  args.delete("platform");
  args.delete("deviceId");
  return typeof deviceId === "string" ? deviceId : undefined;
}

/** Reads the steps of one plan, and gathers everything that is wrong with them. */
export class StepReader implements Reading {
  readonly mistakes: Mistake[] = [];
  readonly warnings: Mistake[] = [];
  filledIn = 0;

  constructor(
    readonly document: UserDocument,
    readonly parameters: ReadonlyMap<string, string>,
    private readonly labels: readonly string[],
    private readonly disabled: readonly string[],
    readonly planPath?: string,
  ) {}

  refuse(path: KeyPath, cause: string): undefined {
    this.mistakes.push(this.document.mistake(path, cause));
  }

  steps(written: unknown, path: KeyPath, setting: Setting): Step[] {
    const checked = this.document.check(planSteps, { path, value: written });
    if (checked.ok) {
      return checked.value.flatMap((step, at) => this.#step(step, [...path, at], setting.section ?? at, setting) ?? []);
    }
    this.mistakes.push(...checked.mistakes);
    return [];
  }

  #step(step: z.output<typeof planSteps>[number], path: KeyPath, index: number, setting: Setting): Step | undefined {
    const { section } = setting;
    const { tool: current, command, params, label, description, ...inline } = step;
    const name = current ?? command;
    if (typeof name !== "string") return this.refuse([...path, "tool"], "missing. Name a tool, such as tapOn.");
    const args = new Map([...argumentsAt(path, inline), ...argumentsAt([...path, "params"], params ?? {})]);
    const tool = this.#tool(modernize(name, args, path), [...path, "tool"]);
    if (!tool) return undefined;
    const ignoredDeviceId = dropTarget(tools[tool], args);
    const exact = this.#exact(args, path) ?? setting.exact;
    const named = label ?? (typeof description === "string" ? description : undefined);
    const facts = { ...this.document.locate(path), index, label: named };

    if (tool === "criticalSection") {
      if (section !== undefined)
        return this.refuse(path, "a criticalSection cannot hold another. Put it after this one.");
      const inner = args.get("steps") ?? { value: undefined, path: [...path, "steps"] };
      const steps = this.steps(inner.value, inner.path, { section: index, exact }).filter(
        (each): each is Action => !isSection(each),
      );
      const checks = args.get("expectations");
      if (checks)
        this.refuse(checks.path, "a criticalSection has no screen of its own. Put these on one of its steps.");
      for (const key of ["steps", "device", "expectations"]) args.delete(key);
      const terms = this.#arguments(tool, sectionTerms, args, path);
      return terms && { ...facts, ...terms, tool, steps };
    }
    const device = this.#device(args, path, section !== undefined);
    const expectations = this.#expectations(args, exact);
    const checked = this.#arguments<ToolSpec["input"]>(tool, tools[tool].input, args, path, exact);
    return checked && { ...facts, tool, args: checked, device, ignoredDeviceId, expectations };
  }

  #tool(name: string, path: KeyPath): ToolName | undefined {
    if (this.disabled.includes(name))
      return this.refuse(path, `${name} is switched off by tools.disabled in config.json.`);
    if (name === "executePlan") return this.refuse(path, "a plan cannot run another. Give both to `handset run`.");
    if (isToolName(name)) return name;
    const cure = suggest(name, Object.keys(tools)) || " `handset tools` lists those there are.";
    return this.refuse(path, `unknown tool ${JSON.stringify(name.slice(0, 200))}.${cure}`);
  }

  #device(args: Arguments, path: KeyPath, isInSection: boolean): string | undefined {
    const { labels } = this;
    const written = args.get("device");
    // startDevice and killDevice have an argument of this name.
    if (!written || isRecord(written.value)) {
      if (labels.length < 2 || isInSection) return undefined;
      return this.refuse([...path, "device"], `missing. Set it to one of the plan's devices: ${labels.join(", ")}.`);
    }
    args.delete("device");
    const label = String(written.value);
    if (labels.includes(label)) return label;
    const cure = labels.length > 0 ? `The devices are ${labels.join(", ")}.` : "List the labels under devices.";
    return this.refuse(written.path, `no device is labelled ${JSON.stringify(label)}. ${cure}`);
  }

  /** A step's own `exact` holds for all of its selectors and expectations. */
  #exact(args: Arguments, path: KeyPath): boolean | undefined {
    const written = args.get("exact");
    args.delete("exact");
    return written && checkArguments(this, new Map([["exact", written]]), { schema: exactness, path })?.exact;
  }

  #expectations(args: Arguments, exact: boolean | undefined): Action["expectations"] {
    const written = args.get("expectations");
    args.delete("expectations");
    if (!written || !this.#tool("expect", written.path)) return [];
    if (!Array.isArray(written.value)) return this.refuse(written.path, "expected a list.") ?? [];
    return written.value.flatMap((each, at) => {
      const path = [...written.path, at];
      return (
        checkArguments(this, argumentsAt(path, Object(each)), { schema: expectation, path, group: "plans", exact }) ??
        []
      );
    });
  }

  /** AutoMobile drops arguments that it does not know, and its plans have many. Only a likely slip is a mistake. */
  #arguments<Schema extends z.ZodObject>(
    tool: ToolName,
    schema: Schema,
    args: Arguments,
    path: KeyPath,
    exact?: boolean,
  ) {
    const lacks = `${tool} has no such argument.`;
    const ignore = (at: KeyPath) => this.warnings.push(this.document.mistake(at, `ignored: ${lacks}`));
    const explainSlip = (key: string) => {
      const unused = [...Object.keys(schema.shape), ...STEP_KEYS].filter((each) => !args.has(each));
      const slip = MEANT_AS_CHECKS.test(key) ? ' Checks go under "expectations".' : suggest(key, unused);
      return slip ? lacks + slip : undefined;
    };
    // Where a call's `name` may mean a device or an element, a step's is its title.
    const title = "name" in schema.shape ? undefined : args.get("name");
    if (title) {
      ignore(title.path);
      args.delete("name");
    }
    const checked = checkArguments(this, args, { schema, path, group: tools[tool].group, exact, explainSlip, ignore });
    const { sessionUuid, deviceId }: Fields = runsOnPlansDevice(tools[tool]) ? { ...checked } : {};
    if ((sessionUuid ?? deviceId) === undefined) return checked;
    return this.refuse(
      path,
      "a step cannot choose its device by an id. Give the plan devices, and the step a device label.",
    );
  }
}
