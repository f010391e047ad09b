/** Compares dotted versions by their numbers, so that 0.10 comes after 0.9. */
export function compareVersions(a: string, b: string): number {
  return a.localeCompare(b, "en", { numeric: true });
}
