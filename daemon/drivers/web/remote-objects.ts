// Both protocols describe a JavaScript value as a "remote object", in nearly the same shape.
import type { Fields } from "../../../protocol/envelope.js";
import { fieldsIn, listIn, textIn } from "./fields.js";

function describePreview({ subtype, properties, overflow }: Fields): string {
  const isArray = subtype === "array";
  const parts = listIn(properties).map(({ name, type, value, valuePreview }) => {
    const plain = valuePreview ? describePreview(fieldsIn(valuePreview)) : String(value || type);
    const shown = type === "string" ? JSON.stringify(value) : plain;
    return isArray ? shown : `${name}: ${shown}`;
  });
  const inner = [...parts, ...(overflow ? ["…"] : [])].join(", ");
  return isArray ? `[${inner}]` : `{${inner}}`;
}

/** As a console shows it. */
export function describeObject(object: Fields): string {
  const { type, subtype, value, description, preview } = object;
  const isPlain = type === "object" && (subtype === undefined || subtype === "array");
  if (isPlain && preview) return describePreview(fieldsIn(preview));
  if (subtype === "null") return "null";
  return textIn(description) ?? String("value" in object ? value : type);
}

/** The text of a call such as `console.log("%s has %d", name, 3)`. */
export function describeArguments(objects: readonly Fields[]): string {
  const [first, ...rest] = objects.map(describeObject);
  if (first === undefined) return "";
  const fill = (mark: string) => {
    const argument = rest.shift();
    return argument !== undefined && mark === "%c" ? "" : (argument ?? mark);
  };
  const head = objects[0]?.type === "string" ? first.replace(/%[sdifoOc]/g, fill) : first;
  return [head, ...rest].join(" ");
}
