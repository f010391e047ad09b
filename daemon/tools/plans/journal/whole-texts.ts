import { type Form, selectorKeys } from "../../../../protocol/arguments/form.js";
import { type Fields, isRecord } from "../../../../protocol/envelope.js";

/** Whether `exact` could change what the arguments find. */
export function matchesByText(form: Form, args: Fields): boolean {
  if (form.fields?.has("exact") && (args.text ?? args.hasText) !== undefined && args.exact !== true) return true;
  return selectorKeys(form).some((key) => {
    const [field, value] = [form.fields?.get(key), args[key]];
    if (!field || !isRecord(value) || value.exact === true) return false;
    return value.text !== undefined || value.contentDescription !== undefined || matchesByText(field, value);
  });
}
