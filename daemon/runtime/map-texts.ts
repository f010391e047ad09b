/** A copy of a JSON value, with each text changed. */
export function mapTexts<T>(value: T, change: (text: string, key: string) => string): T {
  return JSON.parse(JSON.stringify(value, (key, item) => (typeof item === "string" ? change(item, key) : item)));
}
