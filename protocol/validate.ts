import type { z } from "zod";
import { HandsetError } from "./errors.js";

const MAX_ISSUES = 5;

export function describeIssues(issues: readonly z.core.$ZodIssue[]): string {
  return issues
    .slice(0, MAX_ISSUES)
    .map(({ path, message }) => (path.length > 0 ? `${path.join(".")}: ${message}` : message))
    .join("; ");
}

const explainAbsence: z.core.$ZodErrorMap = (issue) =>
  issue.input === undefined && issue.code !== "custom" ? `${issue.path?.at(-1)?.toString()} parameter required` : null;

export function checkParams<Schema extends z.ZodType>(schema: Schema, value: unknown) {
  return schema.safeParse(value, { error: explainAbsence });
}

/** `what` names the operation, such as "tool tapOn". */
export function invalidParams(what: string, issues: readonly z.core.$ZodIssue[], cure?: string): HandsetError {
  const causes = describeIssues(issues);
  const told = cure ? `${causes.replace(/\.$/, "")}. ${cure}` : causes;
  return new HandsetError("invalid_params", `Invalid parameters for ${what}: ${told}`);
}

/** For values that are no caller's arguments. Those go through `readArguments`. */
export function parseParams<Schema extends z.ZodType>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const { data, error } = checkParams(schema, value);
  if (error) throw invalidParams(what, error.issues);
  return data;
}
