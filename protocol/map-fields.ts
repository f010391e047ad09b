import { z } from "zod";
import { isRecord } from "./envelope.js";

type Type = z.core.$ZodType;

/** `key` names the nearest field of an object: the items of a list and the values of a record have their holder's. */
export interface Field {
  type: Type;
  key: string;
}

function partsOf({ type, key }: Field): Field[] {
  if (type instanceof z.ZodObject) return Object.entries(type.shape).map(([name, part]) => ({ type: part, key: name }));
  const { def } = type._zod;
  const parts: readonly Type[] =
    (type instanceof z.ZodArray && [type.element]) ||
    (type instanceof z.ZodRecord && [type.valueType]) ||
    (type instanceof z.ZodUnion && type.options) ||
    (type instanceof z.ZodPipe && [type.in]) ||
    ("innerType" in def ? [def.innerType as Type] : []);
  return parts.map((part) => ({ type: part, key }));
}

/**
 * Gives a function that copies a value with some of its strings changed: those whose declaration is wanted. What a
 * schema leaves open, such as an app's own data, is never touched.
 */
export function fieldMapper(isWanted: (field: Field) => boolean) {
  const known = new WeakMap<Type, Map<string, Field[]>>();

  /** The parts that lead to something wanted. A type that holds itself is not looked into twice. */
  function leadsOf(field: Field): Field[] {
    const byKey = known.get(field.type) ?? new Map<string, Field[]>();
    const key = field.type instanceof z.ZodObject ? "" : field.key;
    let leads = byKey.get(key);
    if (leads) return leads;
    known.set(field.type, byKey.set(key, []));
    leads = partsOf(field).filter((part) => isWanted(part) || leadsOf(part).length > 0);
    byKey.set(key, leads);
    return leads;
  }

  return <Value>(schema: Type, value: Value, change: (text: string, field: Field) => string): Value => {
    const visit = (field: Field, item: unknown): unknown => {
      if (typeof item === "string" && isWanted(field)) return change(item, field);
      const { type } = field;
      const leads = leadsOf(field);
      const [first] = leads;
      if (!first || item === undefined || item === null) return item;
      if (type instanceof z.ZodArray) return Array.isArray(item) ? item.map((each) => visit(first, each)) : item;
      if (type instanceof z.ZodUnion) {
        const form = type.options.find((option) => z.safeParse(option, item).success);
        return form ? visit({ type: form, key: field.key }, item) : item;
      }
      if (!(type instanceof z.ZodObject || type instanceof z.ZodRecord)) return visit(first, item);
      if (!isRecord(item)) return item;
      if (type instanceof z.ZodRecord)
        return Object.fromEntries(Object.entries(item).map(([name, each]) => [name, visit(first, each)]));
      const copy = { ...item };
      for (const lead of leads) if (Object.hasOwn(item, lead.key)) copy[lead.key] = visit(lead, item[lead.key]);
      return copy;
    };
    return visit({ type: schema, key: "" }, value) as Value;
  };
}
