/** The first warnings, and a count of the rest. `total` is how many there were, if not all were kept. */
export function abridged(warnings: readonly string[], most: number, total = warnings.length): string[] {
  return total > most ? [...warnings.slice(0, most), `... and ${total - most} more warnings.`] : [...warnings];
}
