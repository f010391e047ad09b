import type { History, RecordedCall } from "../../../protocol/plan-history.js";

/** In the order in which they tell most about a call. */
const TELLING = [
  "text",
  "elementId",
  "id",
  "appId",
  "url",
  "direction",
  "button",
  "key",
  "orientation",
  "action",
  "path",
];
const NESTED = ["waitFor", "selector", "source"];

function gist(args: Record<string, unknown>): string | undefined {
  if (typeof args.baseline === "string") return args.baseline.split("/").at(-1);
  const key = TELLING.find((each) => typeof args[each] === "string");
  if (key)
    return key === "text"
      ? `"${args.text}"`
      : key === "elementId" || key === "id"
        ? `#${args[key]}`
        : String(args[key]);
  const inner = NESTED.map((each) => args[each]).find((value) => value instanceof Object);
  return inner ? (gist({ ...inner }) ?? String(Object.values(inner)[0])) : undefined;
}

/** As its file calls it. */
export const nameOf = ({ tool, step }: RecordedCall) => step?.command ?? tool;

/** What a call was aimed at, in a few words. */
export function subjectOf({ tool, args, target }: RecordedCall): string {
  if (typeof args.x === "number") return `${args.x}, ${args.y}`;
  if (args.element instanceof Object) return gist({ ...args.element }) ?? "an element";
  if (args.point instanceof Object) return Object.values(args.point).slice(0, 2).join(", ");
  const name = target?.label ?? target?.hint ?? target?.text;
  const subject = args.ref && name ? `"${name}"` : (gist(args) ?? "");
  if (args.lookFor instanceof Object) return `${subject} to ${gist({ ...args.lookFor }) ?? "an element"}`;
  return tool === "expect" ? `${args.type} ${subject}` : subject;
}

/** How a history stands, in a word or two. */
export function verdictOf({ plan, failureCount, ending }: History): { text: string; isBad: boolean } {
  if (plan?.success !== undefined) return { text: plan.success ? "passed" : "failed", isBad: !plan.success };
  if (failureCount > 0) return { text: `${failureCount} failed`, isBad: true };
  if (ending === "lost") return { text: "device lost", isBad: true };
  return { text: plan ? "unfinished" : "no failures", isBad: false };
}
