import type { Fields } from "../../protocol/envelope.js";
import { mapPaths } from "../../protocol/path-roles.js";
import { type ToolName, tools } from "../../protocol/tools/index.js";
import { shareTurn } from "../runtime/turns.js";
import type { Step } from "./plan.js";

export interface PlanFile {
  path: string;
  role: "input" | "output";
}

/** Every call that the steps can make, their expectations and conditions among them. */
function* callsOf(steps: readonly Step[]): Generator<[ToolName, Fields]> {
  for (const step of steps) {
    if ("condition" in step) for (const check of step.condition.checks) yield ["expect", check];
    if ("steps" in step) yield* callsOf(step.steps);
    else {
      yield [step.tool, step.args];
      for (const check of step.expectations) yield ["expect", check];
    }
  }
}

/** The files that steps read and write, each once for each of its roles. */
export async function filesOf(steps: readonly Step[]): Promise<PlanFile[]> {
  const files = new Map<string, PlanFile>();
  for (const [tool, args] of callsOf(steps)) {
    await shareTurn();
    mapPaths(tools[tool].input, args, (path, role) => {
      if (role !== "result") files.set(`${role} ${path}`, { path, role });
      return path;
    });
  }
  return [...files.values()];
}
