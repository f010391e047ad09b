import { beforeEach, describe, expect, it } from "vitest";
import { describeWith } from "../../../rig/needs.js";
import { failure, openDriver, shareAndroid } from "./harness.js";

const appId = "com.example.parcels";
const app = {
  appId,
  links: { "parcels://stack": "order", "parcels://edges": "edges" },
  screens: {
    main: {
      elements: [
        { text: "Loading" },
        { button: "Home", id: "home_tab" },
        { button: "Save", tap: { toast: "Saved to drafts" } },
        { button: "Open order", tap: "order" },
        { field: "City" },
      ],
    },
    order: { stacked: true, elements: [{ space: 200 }, { button: "Track parcel" }] },
    edges: {
      elements: [
        { button: "Close", bounds: { left: 0, top: 0, right: 100, bottom: 40 } },
        { button: "Pay", bounds: { left: 0, top: 850, right: 411, bottom: 914 } },
        { button: "Terms", bounds: { left: 0, top: 880, right: 60, bottom: 914 } },
      ],
    },
  },
};
const NO_FAULTS = { noWindow: null, navigationButtons: null, stylusSheet: null, capture: null, overrideSize: null };

const AT_ONCE = { searchUntil: { duration: 0 } };

const page = (views: string, bottom = 2400) =>
  `<hierarchy rotation="0"><node package="${appId}" bounds="[0,0][1080,${bottom}]">${views}</node></hierarchy>`;

describeWith(["adb"], "Android's screens", () => {
  it("are captured from a foldable's lit display, though Android 13 does not warn that it has two", async () => {
    const { operations, ctx } = await openDriver({ devices: [{ apiLevel: 33, faults: { foldable: true } }] });
    expect((await operations.screenshot(ctx)).png.readUInt32BE(16)).toBe(1080);
  });

  describe.each([
    ["the server on Android 14", 34, true],
    ["the server on Android 16", 36, true],
    ["dumps on Android 15", 35, false],
  ])("through %s", (_path, apiLevel, fastPath) => {
    const android = shareAndroid({ app, fastPath, devices: [{ apiLevel }] });
    const lastTouch = async () => (await android.received()).at(-1);

    beforeEach(async () => {
      await android.fault(NO_FAULTS);
      await android.act("launchApp", { appId, coldBoot: true });
    });

    it("touches the page in front, which is listed first, and refuses what it hides", async () => {
      await android.act("tapOn", { text: "Open order" });
      await android.act("tapOn", { text: "Track parcel" });
      expect(await android.tool("tapOn", { text: "Save", ...AT_ONCE })).toMatchObject({ success: false });
      expect(await lastTouch()).toMatchObject({ target: "Track parcel" });
    });

    it("leaves the navigation bar's buttons out", async () => {
      await android.fault({ navigationButtons: true });
      expect((await android.act("snapshot")).outline).not.toMatch(/Back|Overview/);
      await android.act("tapOn", { text: "Home" });
      expect(await lastTouch()).toMatchObject({ targetId: "home_tab" });
    });

    it("aims beside the bars over an app that draws under them, and through the gesture handle", async () => {
      await android.act("openLink", { url: "parcels://edges" });
      for (const text of ["Close", "Terms"]) {
        await android.act("tapOn", { text });
        expect(await lastTouch()).toMatchObject({ target: text });
      }
      await android.fault({ navigationButtons: true });
      await android.act("tapOn", { text: "Pay" });
      expect(await android.tool("tapOn", { text: "Terms", ...AT_ONCE })).toMatchObject({ success: false });
      expect(await lastTouch()).toMatchObject({ target: "Pay" });
    });

    it("keeps the keyboard's stylus sheet away for the lease, and no longer", async () => {
      const stylus = async () => (await android.state()).settings["secure/stylus_handwriting_enabled"];
      await android.daemon.call("daemon/acquireSession", { sessionId: "writer" });
      await android.act("tapAt", { sessionUuid: "writer", x: 540, y: 2000 });
      expect(await stylus()).toBe("0");
      await android.daemon.call("daemon/releaseSession", { sessionId: "writer" });
      await expect.poll(stylus).toBeUndefined();
      await android.act("tapOn", { text: "City" });
      expect((await android.act("snapshot")).outline).not.toContain("stylus");
      expect(await stylus()).toBe("0");
    });

    if (apiLevel === 36) {
      it("takes no read of the bars, a keyboard and a toast for an empty screen", async () => {
        await android.act("tapOn", { text: "City" });
        await android.act("tapOn", { text: "Save" });
        await android.fault({ noWindow: true, navigationButtons: true });
        const gone = await android.tool("waitFor", { text: "Loading", state: "disappears", timeout: 0 });
        expect(gone).toMatchObject(failure("screen_unreadable", "no window"));
      });
    }

    if (apiLevel !== 34) return;

    it("waits for a window that is not there yet", async () => {
      await android.fault({ noWindow: true });
      await android.forget();
      const waiting = android.act("waitFor", { text: "Loading", timeout: 20_000 });
      await expect.poll(async () => (await android.trace()).requests.length).toBeGreaterThan(1);
      await android.fault({ noWindow: null });
      await waiting;
    });

    it("lets a sheet of the keyboard's be read and closed", async () => {
      await android.fault({ stylusSheet: true });
      await android.act("tapOn", { text: "City" });
      await android.act("tapOn", { text: "Cancel" });
      expect(await android.act("keyboard", { action: "detect" })).toMatchObject({ open: true });
    });

    it("finds a toast, which is not gone, cannot be tapped and is not the app", async () => {
      await android.act("tapOn", { text: "Save" });
      await android.act("waitFor", { text: "Saved to drafts" });
      const toast = '<node package="com.android.settings" class="android.widget.Toast" text="Offline" />';
      await android.fault({ capture: page("").replace("</hierarchy>", `${toast}</hierarchy>`) });
      const { outline } = await android.act("snapshot");
      expect(outline).toContain("Offline");
      expect(outline).not.toContain("com.android.settings");
      const gone = { text: "Offline", state: "disappears", timeout: 0 };
      expect(await android.tool("waitFor", gone)).toMatchObject({ success: false });
      expect(await android.tool("tapOn", { text: "Offline", ...AT_ONCE })).toMatchObject({ success: false });
    });

    it("names a button by the hint that it shows", async () => {
      const facts = 'class="android.widget.Button" text="Pick a day" hint="Pick a day" showing-hint="true"';
      await android.fault({ capture: page(`<node ${facts} clickable="true" bounds="[100,1900][500,2000]" />`) });
      await android.act("tapOn", { text: "Pick a day" });
      expect(await lastTouch()).toMatchObject({ x: 300, y: 1950 });
    });

    it("notices that the height alone has changed, either way", async () => {
      await android.fault({ overrideSize: "1080x2000", capture: page("", 2000) });
      expect(await android.act("observe")).toMatchObject({ screenSize: { height: 2000 } });
      const button = '<node class="android.widget.Button" text="Next" clickable="true" bounds="[0,2150][400,2250]" />';
      await android.fault({ overrideSize: null, capture: page(button) });
      await android.act("tapOn", { text: "Next" });
      expect(await lastTouch()).toMatchObject({ x: 200, y: 2200 });
    });
  });
});
