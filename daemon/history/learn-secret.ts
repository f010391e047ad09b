import type { DeviceCall } from "../calls/call.js";
import { isField } from "../screen/layout.js";
import { namesOf, shortId } from "../screen/text.js";
import type { DeviceSecrets } from "../secrets/device-secrets.js";
import { type Secrets, TYPING } from "./secrets.js";

/** Where what a call typed in secret is remembered. */
export interface SecretStores {
  lease: Secrets;
  device: DeviceSecrets;
  /** What the holder copied last. */
  clipboard: { copied?: string };
}

function parameterName({ facts: { target } }: DeviceCall): string {
  const name = target && (target.id ? shortId(target.id) : namesOf(target)[0]);
  const slug = name?.replace(/\W+/g, "_").replace(/^[\d_]+|_$/g, "");
  return slug?.slice(0, 40).toLowerCase() || (target?.password ? "password" : "text");
}

function noteEndOfApp({ tool, args }: DeviceCall, device: DeviceSecrets): void {
  const isLaunch = tool === "launchApp";
  const isWiped = tool === "clearAppData" || tool === "uninstallApp" || (isLaunch && args.clearAppData === true);
  if (isWiped || tool === "terminateApp" || (isLaunch && args.coldBoot)) device.appEnded(String(args.appId), isWiped);
}

/** Learns what a call typed in secret. Gives the parameter that stands for its `text`, when that must not be stored. */
export function learnSecret(
  call: DeviceCall,
  hasFailed: boolean,
  { lease, device, clipboard }: SecretStores,
): string | undefined {
  const { tool, args, facts } = call;
  for (const screen of facts.screens) device.suspect(screen);
  if (!hasFailed) noteEndOfApp(call, device);
  const appId = facts.screens[0]?.appId;
  if (tool === "clipboard" && args.action === "paste" && clipboard.copied && !facts.textIsPublic) {
    lease.add(clipboard.copied, "clipboard");
    device.add(clipboard.copied, "clipboard", appId);
  }
  if (!TYPING.includes(tool) || typeof args.text !== "string" || args.text === "") return undefined;
  if (tool === "clipboard") {
    clipboard.copied = args.text;
    return lease.add(args.text, "clipboard", false);
  }
  if (facts.textIsPublic && !lease.has(args.text)) return undefined;
  const missedPlainField = hasFailed && facts.target && isField(facts.target) && !facts.target.password;
  if (missedPlainField) return "text";
  const mayHaveArrived = !hasFailed || facts.target !== undefined;
  if (mayHaveArrived) device.add(args.text, parameterName(call), appId);
  return lease.add(args.text, parameterName(call));
}
