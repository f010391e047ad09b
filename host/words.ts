export function formatMs(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)}ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)}s`;
  const seconds = Math.round(ms / 1000);
  return `${Math.floor(seconds / 60)}m ${seconds % 60}s`;
}

export function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  return `${power === 0 ? bytes : (bytes / 1000 ** power).toFixed(1)} ${units[power]}`;
}

export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** At most this many characters, the ellipsis among them. */
export function shorten(text: string, length: number): string {
  if (text.length <= length) return text;
  // A character takes at most two code units, and the text may be huge.
  const letters = [...text.slice(0, 2 * (length + 1))];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : text;
}
