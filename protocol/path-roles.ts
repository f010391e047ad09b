import { z } from "zod";
import { pathRoles } from "./define.js";
import { isRecord } from "./envelope.js";

export type PathRole = NonNullable<ReturnType<typeof pathRoles.get>>["role"];

/** A copy of a value, with each path that its schema gives a role changed. */
export function mapPaths<Value>(
  schema: z.core.$ZodType,
  value: Value,
  change: (path: string, role: PathRole) => string,
): Value {
  const visit = (type: z.core.$ZodType | undefined, item: unknown): unknown => {
    if (!type || item === undefined || item === null) return item;
    const role = pathRoles.get(type)?.role;
    if (role) return typeof item === "string" ? change(item, role) : item;
    if (type instanceof z.ZodArray) return Array.isArray(item) ? item.map((each) => visit(type.element, each)) : item;
    if (type instanceof z.ZodObject || type instanceof z.ZodRecord) {
      if (!isRecord(item)) return item;
      const typeOf = (key: string) => (type instanceof z.ZodObject ? type.shape[key] : type.valueType);
      return Object.fromEntries(Object.entries(item).map(([key, each]) => [key, visit(typeOf(key), each)]));
    }
    if (type instanceof z.ZodUnion) {
      const form = type.options.find((option) => z.safeParse(option, item).success);
      return visit(form, item);
    }
    if (type instanceof z.ZodPipe) return visit(type.in, item);
    const { def } = type._zod;
    return "innerType" in def ? visit(def.innerType as z.core.$ZodType, item) : item;
  };
  return visit(schema, value) as Value;
}
