import type { Observation, ObservedAttributes } from "../../../protocol/models/observation.js";
import { type Check, Skip, type Subject, verify, withId } from "./subject.js";

/** Accessibility > Motion > Reduce Motion. Older systems lack these ids. */
const IOS_ROWS = ["com.apple.settings.accessibility", "MOTION_TITLE"];
const IOS_SWITCH = "REDUCE_MOTION";

const isOn = ({ checked }: ObservedAttributes) => checked === "true";

function switchesIn({ viewHierarchy }: Observation) {
  const under = (nodes = viewHierarchy.hierarchy.node): typeof nodes =>
    nodes.flatMap((each) => (each.role === "switch" ? [each] : under(each.node ?? [])));
  return under();
}

/** Opens the page of a switch that harms nothing. Gives its id, and whether it is on. */
async function openSwitch(subject: Subject): Promise<{ elementId: string; on: boolean }> {
  const settings = await subject.openSettings();
  if (subject.device.platform === "ios") {
    if (!withId(settings, IOS_ROWS[0] ?? "")) throw new Skip("Settings shows no Accessibility row with a known id");
    for (const elementId of IOS_ROWS) await subject.tool("tapOn", { elementId });
    const page = await subject.until("showed Reduce Motion", (screen) => Boolean(withId(screen, IOS_SWITCH)));
    return { elementId: IOS_SWITCH, on: stateOf(page, IOS_SWITCH) === true };
  }
  await subject.startAction("CAPTIONING_SETTINGS");
  await subject.untilChangedFrom(settings, "showed the page for captions");
  const [only, other] = switchesIn(await subject.untilSteady("came to rest", () => true));
  const elementId = only?.["resource-id"];
  if (!elementId || other) throw new Skip("Its page for captions does not have just one switch");
  return { elementId, on: isOn(only) };
}

/** Undefined when the switch is not on the screen. */
function stateOf(screen: Observation, elementId: string): boolean | undefined {
  const found = switchesIn(screen).find((each) => each["resource-id"] === elementId);
  return found && isOn(found);
}

async function flip(subject: Subject, elementId: string, to: boolean): Promise<void> {
  const { checked } = await subject.tool("tapOn", { elementId });
  const state = to ? "on" : "off";
  await subject.until(`showed the switch ${state}`, (screen) => stateOf(screen, elementId) === to);
  verify(checked === to, `The switch went ${state}, and the tap's answer did not say so.`);
}

export const SWITCH_CHECK: Check = {
  name: "flips a switch, reads it back and puts it back",
  needs: ["launchApp", "readScreen", "tap"],
  async run(subject) {
    const { elementId, on } = await openSwitch(subject);
    await subject.undoing(
      () => flip(subject, elementId, !on),
      async (subject) => {
        // After a failure the screen may be anywhere.
        const now = stateOf(await subject.tool("observe"), elementId) ?? (await openSwitch(subject)).on;
        if (now !== on) await flip(subject, elementId, on);
      },
    );
  },
};
