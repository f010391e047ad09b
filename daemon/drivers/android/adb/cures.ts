/** What some makers take from the shell until a further developer option allows it. */
const WITHHELD =
  /INJECT_EVENTS|WRITE_(SECURE_)?SETTINGS|GRANT_RUNTIME_PERMISSIONS|CLEAR_APP_USER_DATA|MANAGE_APP_OPS_MODES|clearing user data is forbidden/;

/** `dumpsys` prints this after whatever it had got by then, and exits 0. */
export const DUMP_TIMEOUT = /^\*\*\* SERVICE '.*' DUMP TIMEOUT/m;

// Unconfirmed: the options' names are from other projects' set-up guides.
export function cureForMakerRestriction(output: string): string | undefined {
  if (!/Security ?exception/i.test(output) || !WITHHELD.test(output)) return undefined;
  return (
    'The phone\'s maker forbids that over adb. In the developer options, switch on "USB debugging (Security settings)" ' +
    'on Xiaomi, or "Disable permission monitoring" on OPPO, realme and OnePlus, and restart the phone. ' +
    'Their newer versions call it "Disable system optimization", and may show it only in English.'
  );
}

/** What to do about a command that failed with this output. */
export function cureFor(output: string): string {
  if (DUMP_TIMEOUT.test(output)) return "The device was too busy to answer in full. Retry.";
  return cureForMakerRestriction(output) ?? "Its log may say more.";
}
