import type { Simulator } from "../simulator.js";

const ENROLLMENT = "com.apple.BiometricKit.enrollmentChanged";

/** Takes its commands from left to right. A name that nobody listens for is posted all the same. */
export function notifyutil({ notifyStates, player: { apps } }: Simulator, args: string[]) {
  let printed = "";
  for (const words = [...args]; words.length > 0; ) {
    const [flag, name] = words.splice(0, 2);
    if (flag === "-s") notifyStates.set(name, words.shift());
    if (flag === "-g") printed += `${name} ${notifyStates.get(name) ?? 0}\n`;
    if (flag !== "-p") continue;
    if (name === ENROLLMENT) apps.settings.biometricEnrolled = notifyStates.get(name) === "1";
    // Every model here has Face ID.
    const outcome = /^com\.apple\.BiometricKit_Sim\.pearl\.(match|nomatch)$/.exec(name)?.[1];
    if (outcome) apps.prompts.presentBiometric(outcome === "match");
  }
  return printed;
}
