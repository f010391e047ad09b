import type { z } from "zod";
import { pathRoles } from "./define.js";
import { fieldMapper } from "./map-fields.js";

export type PathRole = NonNullable<ReturnType<typeof pathRoles.get>>["role"];

const mapRoles = fieldMapper(({ type }) => pathRoles.get(type) !== undefined);

/** A value with each path that its schema gives a role changed. The value itself is left as it is. */
export function mapPaths<Value>(
  schema: z.core.$ZodType,
  value: Value,
  change: (path: string, role: PathRole) => string,
): Value {
  return mapRoles(schema, value, (path, { type }) => change(path, pathRoles.get(type)?.role ?? "input"));
}

/** The paths in a value that its schema gives a role. */
export function pathsIn(schema: z.core.$ZodType, value: unknown): { path: string; role: PathRole }[] {
  const found: { path: string; role: PathRole }[] = [];
  mapPaths(schema, value, (path, role) => {
    found.push({ path, role });
    return path;
  });
  return found;
}
