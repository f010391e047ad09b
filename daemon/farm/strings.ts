import { isRecord } from "../../protocol/envelope.js";

/** A copy of a JSON value with every string changed. */
export function mapStrings<Value>(value: Value, change: (text: string) => string): Value {
  const visit = (item: unknown): unknown => {
    if (typeof item === "string") return change(item);
    if (Array.isArray(item)) return item.map(visit);
    return isRecord(item) ? Object.fromEntries(Object.entries(item).map(([key, each]) => [key, visit(each)])) : item;
  };
  return visit(value) as Value;
}
