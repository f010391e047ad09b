import { pngSize } from "../../../host/images/convert.js";
import { LANDSCAPE_CHECKS } from "./landscape.js";
import { ALERT_CHECK, TOAST_CHECK } from "./notices.js";
import { PHONE_CHECKS, RUNNER_CHECK } from "./phone.js";
import { ABSENT_APP, type Check, middleRow, verify, verifyRefused, wordsOn } from "./subject.js";
import { SWITCH_CHECK } from "./switch.js";
import { TYPING_CHECKS } from "./typing.js";

/** Of a page's words, this many are the same each time that it opens. */
const STEADY_SHARE = 0.75;

export const CHECKS: readonly Check[] = [
  RUNNER_CHECK,
  {
    name: "keeps other callers off a leased device",
    needs: ["pressButton"],
    run: ({ client, device }) => verifyRefused(client.tool("homeScreen", { deviceId: device.deviceId }), "device_busy"),
  },
  {
    name: "lists the built-in apps",
    needs: ["listApps"],
    async run(subject) {
      const { apps } = await subject.tool("listApps", { search: subject.settingsId });
      const settings = apps.find(({ appId }) => appId === subject.settingsId);
      verify(settings?.type === "system", `${subject.settingsId} is not listed as a system app.`);
    },
  },
  {
    name: "launches Settings and reads its screen",
    needs: ["launchApp", "readScreen"],
    async run(subject) {
      const screen = await subject.openSettings();
      const { outline } = await subject.tool("snapshot");
      verify(screen.elements.clickable.length > 0, "Nothing on the screen is clickable.");
      verify(/\be\d+\b/.test(outline), "The outline has no refs.");
      verify(outline.includes(middleRow(screen).slice(0, 8)), "The outline lacks a label that the tree has.");
    },
  },
  {
    name: "takes a screenshot that maps to the screen's bounds",
    needs: ["launchApp", "readScreen", "screenshot"],
    async run(subject) {
      const { screenSize } = await subject.openSettings();
      const { attachments, scale } = await subject.tool("screenshot", { format: "png" });
      const picture = pngSize(Buffer.from(String(attachments?.[0]?.data), "base64"));
      const fits = (side: "width" | "height") => Math.abs(picture[side] / scale - screenSize[side]) <= 2;
      const sizes = `${picture.width}×${picture.height} at scale ${scale}, for ${screenSize.width}×${screenSize.height}`;
      verify(fits("width") && fits("height"), `The picture is ${sizes}.`);
    },
  },
  {
    name: "taps a row by its text",
    needs: ["launchApp", "readScreen", "tap"],
    async run(subject) {
      const before = await subject.openSettings();
      await subject.tool("tapOn", { text: middleRow(before) });
      await subject.untilChangedFrom(before, "changed after the tap");
      if (subject.device.platform !== "android") return;
      await subject.tool("pressButton", { button: "back" });
      await subject.until("came back to the first page", (screen) => wordsOn(screen).includes(middleRow(before)));
    },
  },
  {
    name: "reports an element that is not there",
    needs: ["readScreen", "tap"],
    run: (subject) =>
      verifyRefused(
        subject.tool("tapOn", { text: "zzqx absent", searchUntil: { duration: 100 } }),
        "element_not_found",
      ),
  },
  {
    name: "scrolls a list",
    needs: ["launchApp", "readScreen", "swipe"],
    async run(subject) {
      const before = await subject.openSettings();
      await subject.tool("swipeOn", { direction: "up" });
      await subject.untilChangedFrom(before, "scrolled");
    },
  },
  {
    name: "taps the right row straight after a scroll",
    needs: ["launchApp", "readScreen", "swipe", "tap"],
    async run(subject) {
      const scroll = async () => {
        await subject.openSettings();
        await subject.tool("swipeOn", { direction: "up", speed: "fast" });
      };
      // A page's title need not be its row's label, so the page is first opened from a list at rest.
      await scroll();
      const list = await subject.untilSteady("came to rest", (screen) => wordsOn(screen).length > 0);
      const row = { text: middleRow(list), exact: true };
      await subject.tool("tapOn", row);
      const isNew = (word: string) => !wordsOn(list).includes(word);
      const page = wordsOn(await subject.untilSteady("opened a page", (screen) => wordsOn(screen).some(isNew)));
      await scroll();
      await subject.tool("tapOn", row);
      await subject.until("showed the page of the row that was named", (screen) => {
        const shared = page.filter((word) => wordsOn(screen).includes(word));
        const isTitled = !page.includes(row.text) || shared.includes(row.text);
        return isTitled && shared.some(isNew) && shared.length >= page.length * STEADY_SHARE;
      });
    },
  },
  ...TYPING_CHECKS,
  ...LANDSCAPE_CHECKS,
  SWITCH_CHECK,
  TOAST_CHECK,
  ALERT_CHECK,
  {
    name: "goes to the home screen",
    needs: ["launchApp", "readScreen", "pressButton"],
    async run(subject) {
      const settings = await subject.openSettings();
      await subject.tool("homeScreen");
      await subject.untilChangedFrom(settings, "left Settings");
    },
  },
  {
    name: "stops an app, and says whether it was running",
    needs: ["launchApp", "readScreen", "terminateApp"],
    async run(subject) {
      await subject.openSettings();
      const stop = async () => (await subject.tool("terminateApp", { appId: subject.settingsId })).wasRunning;
      verify(await stop(), "Settings was running, and the answer said that it was not.");
      verify(!(await stop()), "Settings was stopped, and the answer said that it was running.");
    },
  },
  {
    name: "refuses to launch an app that is not installed",
    needs: ["launchApp"],
    run: (subject) => verifyRefused(subject.tool("launchApp", { appId: ABSENT_APP }), "app_not_found"),
  },
  ...PHONE_CHECKS,
];
