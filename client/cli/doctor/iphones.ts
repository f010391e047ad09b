import { quoteWord } from "../../../host/processes/quote.js";
import {
  ADD_ACCOUNT,
  DEVELOPER_MODE_OFF,
  NO_PROJECT,
  NO_TEAM,
  shippedProject,
} from "../../../host/toolchains/webdriveragent.js";
import { runBeside } from "../../../host/toolchains/xcode-setup.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import { askOptions, type CheckContext, EDIT_CONFIG, error, type Finding, off, ok, warning } from "./finding.js";

const CHECK = "iphones";
const ON_THE_PHONE =
  "A phone needs Developer Mode, Settings > Developer > Enable UI Automation, and trust in the team under Settings > General > VPN & Device Management.";
const EXPOSED = "While it runs, anyone on a phone's network can watch the screen, on port 9100.";

/** What can be known of WebDriverAgent without starting it. */
export async function checkWebDriverAgent(context: CheckContext, xcrun: string): Promise<Finding> {
  const { team } = context.config.ios.webDriverAgent;
  const project = shippedProject();
  if (!project) return (team ? error : warning)(CHECK, NO_PROJECT, "npm ping");
  if (!team) return off(CHECK, NO_TEAM, EDIT_CONFIG);
  const args = ["find-identity", "-v", "-p", "codesigning"];
  const identities = await runBeside(xcrun, "security", args, askOptions(context)).catch(() => undefined);
  if (identities && /\b0 valid identities found/.test(identities.stdout)) {
    const message = `WebDriverAgent cannot be signed for the team ${team}: the keychain has no valid signing certificate. ${ADD_ACCOUNT}, and add one under Manage Certificates.`;
    return warning(CHECK, message, "open -a Xcode");
  }
  return ok(
    CHECK,
    `WebDriverAgent ${project.version} is built on first use, for the team ${team}.\n${ON_THE_PHONE}\n${EXPOSED}`,
  );
}

/** What stands in the way of a phone or a named runner. Undefined when nothing does. */
export function checkPhone({
  deviceId,
  name,
  state,
  problem,
  automation,
  note,
  host,
}: ListedDevice): Finding | undefined {
  const check = `device ${deviceId}`;
  const device = quoteWord(deviceId);
  if (state === "unauthorized") return warning(check, `${name}: ${problem}`, `handset pair --device ${device}`);
  if (state === "offline") return warning(check, `${name}: ${problem}`, host ? EDIT_CONFIG : "handset devices");
  if (state !== "booted") return undefined;
  if (automation?.reason) {
    const isMendable = automation.cause === "failure" || automation.reason === DEVELOPER_MODE_OFF;
    if (isMendable)
      return warning(check, `${name}: ${automation.reason}`, `handset snapshot --device ${device} --timeout 10m`);
  }
  return note
    ? warning(check, `${name}: ${note} Use a cable, without ios.webDriverAgent.openToNetwork.`, EDIT_CONFIG)
    : undefined;
}
