import { NAME, REFERENCE, type Scope } from "./variables.js";

export type Condition =
  | { kind: "variable"; reference: string }
  | { kind: "comparison"; left: string; equal: boolean; right: string }
  | { kind: "command"; command: string };

const FALSE_WORDS = ["", "0", "false", "no", "n", "off"];
const SUBJECT = `(?:${REFERENCE}|"${REFERENCE}")`;
const COMPARISON_START = new RegExp(String.raw`^(${SUBJECT})\s*(==|!=)\s*`);
/** One quoted string, or words with nothing in them that a shell would act on. */
const OPERAND = /^(?:"[^"]*"|'[^']*'|[^"'`;&|<>()\n]*)$/;

export function parseCondition(text: string): Condition {
  const isShellWord = text === "true" || text === "false";
  if (!isShellWord && new RegExp(`^${NAME}$`).test(text)) return { kind: "variable", reference: `$${text}` };
  if (new RegExp(`^${SUBJECT}$`).test(text)) return { kind: "variable", reference: text };
  const [start, left, operator] = COMPARISON_START.exec(text) ?? [];
  const right = text.slice(start?.length);
  if (left !== undefined && OPERAND.test(right)) return { kind: "comparison", left, equal: operator === "==", right };
  return { kind: "command", command: text };
}

/** Given to a shell, `$A == b && $C == d` would run the value of A as a program. */
export function isBrokenComparison(text: string): boolean {
  return COMPARISON_START.test(text) && parseCondition(text).kind === "command";
}

function operandValue(operand: string, scope: Scope): string {
  if (operand.startsWith("'")) return operand.slice(1, -1);
  return scope.fill(operand.startsWith('"') ? operand.slice(1, -1) : operand, "empty");
}

export function holds(condition: Exclude<Condition, { kind: "command" }>, scope: Scope): boolean {
  if (condition.kind === "variable") {
    return !FALSE_WORDS.includes(operandValue(condition.reference, scope).trim().toLowerCase());
  }
  return (operandValue(condition.left, scope) === operandValue(condition.right, scope)) === condition.equal;
}
