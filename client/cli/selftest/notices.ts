import type { Observation } from "../../../protocol/models/observation.js";
import {
  ABSENT_APP,
  type Check,
  labelOf,
  middleRow,
  Skip,
  type Subject,
  skipIfUnsupported,
  verify,
  verifyRefused,
} from "./subject.js";
import { typeInSearch } from "./typing.js";

const ANDROID_ANSWER = "android:id/button1";
const TEXT_TO_UNDO = "zzqx";

export const TOAST_CHECK: Check = {
  name: "reads a toast",
  needs: ["launchApp", "readScreen"],
  async run(subject) {
    const { platform, automation } = subject.device;
    if (platform !== "android") throw new Skip("Only Android has toasts");
    if (automation?.path === "uiautomator dump") throw new Skip("Only the on-device server sees toasts");
    await subject.openSettings();
    // Asked for the notifications of an absent app, Settings says so in a toast and closes the page.
    await subject.startAction("APP_NOTIFICATION_SETTINGS", ["--es", "android.provider.extra.APP_PACKAGE", ABSENT_APP]);
    const showsToast = async () => /^\s*(e\d+ )?toast\b/m.test((await subject.tool("snapshot")).outline);
    await subject.untilTrue("showed a toast", showsToast);
  },
};

/** Raises an alert whose answers change nothing. Gives the screen before it, and a label that it covers. */
async function raiseAlert(subject: Subject): Promise<{ before: Observation; covered: string }> {
  if (subject.device.platform === "android") {
    const before = await subject.openSettings();
    // Android's notice that an administrator has blocked something.
    await subject.startAction("SHOW_ADMIN_SUPPORT_DETAILS");
    return { before, covered: middleRow(before) };
  }
  await typeInSearch(subject, TEXT_TO_UNDO);
  const before = await subject.untilSteady("came to rest", () => true);
  // iOS offers to undo the typing.
  await subject.tool("shake").catch(skipIfUnsupported);
  return { before, covered: TEXT_TO_UNDO };
}

export const ALERT_CHECK: Check = {
  name: "sees a system alert, is kept from what it covers, and answers it",
  needs: ["launchApp", "readScreen", "tap", "terminateApp"],
  run: (subject) =>
    subject.undoing(
      async () => {
        const { before, covered } = await raiseAlert(subject);
        const known = new Set(before.elements.clickable.map(labelOf));
        const answerOn = ({ elements }: Observation) =>
          elements.clickable.findLast((each) =>
            subject.device.platform === "android"
              ? each["resource-id"] === ANDROID_ANSWER
              : each.role === "button" && !known.has(labelOf(each)),
          );
        const answer = answerOn(await subject.untilSteady("showed an alert", (screen) => Boolean(answerOn(screen))));
        verify(answer, "The alert has no button.");
        const behind = subject.tool("tapOn", { text: covered, exact: true, searchUntil: { duration: 100 } });
        await verifyRefused(behind, "element_not_found", "element_not_ready");
        const text = labelOf(answer);
        await subject.tool("tapOn", { text, exact: true });
        const isGone = ({ elements: { clickable } }: Observation) =>
          clickable.length > 0 && !clickable.some((each) => labelOf(each) === text);
        await subject.until("lost the alert", isGone);
      },
      // An alert that is still up goes with its app.
      (on) => on.tool("terminateApp", { appId: on.settingsId }),
    ),
};
