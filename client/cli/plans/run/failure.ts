import { relative } from "node:path";
import { partsOf } from "../../../../protocol/explanation.js";
import type { StepPlace } from "../../../../protocol/plan.js";
import type { Attempt } from "./jobs.js";

const HEADING_WIDTH = "expected".length + 2;

function describePlace(planFile: string, { file, line, column }: StepPlace): string {
  return [file === undefined ? planFile : relative(".", file), line, column].filter(Boolean).join(":");
}

/** Which step failed, without the paragraph that its explanation gives in parts. */
export function headlineOf({ error = "", failedStep }: Attempt): string {
  if (!failedStep?.explanation) return error;
  const { tool, label = tool, code = "action_failed" } = failedStep;
  const opening = error.endsWith(failedStep.error) ? error.slice(0, -failedStep.error.length) : "";
  const kind = code.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
  return `${opening || `${label} failed: `}${kind}`;
}

/** What went wrong, where in the plan, and how to see more. */
export function describeFailure(planFile: string, attempt: Attempt): string[] {
  const { failedStep, tracePath, sessionId } = attempt;
  const { explanation, includedFrom = [] } = failedStep ?? {};
  const place = failedStep?.line === undefined ? "" : `${describePlace(planFile, failedStep)}: `;
  const parts = (explanation ? partsOf(explanation) : []).flatMap(([heading, lines]) =>
    lines.map((line, at) => `  ${(at === 0 ? `${heading}:` : "").padEnd(HEADING_WIDTH)}${line}`),
  );
  const includes = includedFrom.toReversed().map((from) => `  included from ${describePlace(planFile, from)}`);
  const trace = tracePath ?? (sessionId && `handset trace ${sessionId}`);
  return [`${place}${headlineOf(attempt)}`, ...parts, ...includes, ...(trace ? [`trace: ${trace}`] : [])];
}
