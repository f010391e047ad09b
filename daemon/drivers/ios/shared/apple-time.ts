/** Epoch milliseconds of a time such as `2026-01-31 09:41:00.123456-0800`, as logs and crash reports write it. */
export function parseAppleTime(text: unknown): number | undefined {
  const parts = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.(\d+))? ?([+-]\d\d):?(\d\d)$/.exec(String(text).trim());
  if (!parts) return undefined;
  const [, day, time, fraction = "", hours, minutes] = parts;
  return Date.parse(`${day}T${time}.${fraction.padEnd(3, "0").slice(0, 3)}${hours}:${minutes}`) || undefined;
}

/** In whole seconds and UTC, as `log show` takes it. */
export function formatAppleTime(epochSeconds: number): string {
  return `${new Date(epochSeconds * 1000).toISOString().slice(0, 19).replace("T", " ")}+0000`;
}
