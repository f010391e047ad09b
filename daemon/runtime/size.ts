/** About how many characters a value's JSON has. It looks no further once that is known to be over `limit`. */
export function sizeOf(value: unknown, limit: number): number {
  if (typeof value === "string") return value.length + 2;
  if (typeof value !== "object" || value === null) return String(value).length;
  let size = 2;
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    size += (typeof key === "string" ? key.length + 4 : 1) + sizeOf(Reflect.get(value, key), limit - size);
    if (size > limit) break;
  }
  return size;
}
