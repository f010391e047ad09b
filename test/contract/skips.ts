import { ANDROID_WITHOUT_SERVER, IPHONE, OLDEST_IOS, type Target } from "../rig/targets.js";

/** The checks that a target gives no way to try. */
export function isBeyond(target: Target, check: string) {
  if (target.name === ANDROID_WITHOUT_SERVER.name) return /emoji|clipboard|toast/.test(check);
  // Since Android 10 only the app in front may read the clipboard.
  if (target.kind === "emulator") return /clipboard/.test(check);
  // Companion 1.1.8 can neither turn nor shake a simulator.
  if (target.name === OLDEST_IOS.name) return /landscape|alert|toast/.test(check);
  // WebDriverAgent cannot shake a phone, or reach its clipboard.
  if (target.name === IPHONE.name) return /clipboard|toast|alert/.test(check);
  return target.platform === "ios" && /toast/.test(check);
}
