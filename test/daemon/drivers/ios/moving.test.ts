import { beforeEach, describe, expect, it } from "vitest";
import { macForSuite } from "./helpers.js";

const appId = "dev.handset.garden";
const ROW_HEIGHT = 56;
const rows = [{ cell: "Bed {{index}}", height: ROW_HEIGHT, repeat: 60, tap: { set: { bed: "{{index}}" } } }];
const app = {
  appId,
  name: "Garden",
  motion: true,
  links: Object.fromEntries(["beds", "alerts", "over"].map((name) => [`garden://${name}`, name])),
  screens: {
    main: {
      elements: [
        { button: "Water", tap: "actions" },
        { button: "Under", bounds: { left: 20, top: 400, right: 380, bottom: 450 } },
      ],
    },
    actions: { sheet: true, elements: [{ button: "Share" }, { button: "Cancel", tap: { back: true } }] },
    beds: { title: "Beds", elements: rows },
    alerts: { title: "Alerts", elements: [{ switch: "Frost", id: "frost" }] },
    over: { stacked: true, elements: [{ button: "Plant" }] },
  },
};

describe("a simulator whose screen moves", () => {
  const mac = macForSuite({ app });
  const lastInput = async () => (await mac.received()).at(-1);
  const open = (name: string) => mac.tool("openLink", { url: `garden://${name}` });

  beforeEach(async () => {
    await mac.tool("launchApp", { appId, coldBoot: true });
    await mac.tool("waitFor", { text: "Water" });
  });

  it("is searched without a fling, so that the list goes no further than the finger", async () => {
    await open("beds");
    const topOf = async (text: string) => (await mac.tool("tapOn", { text })).selectedElement.bounds.top;
    const first = await topOf("Bed 1");
    await mac.rig.forget();
    await mac.tool("swipeOn", { direction: "up", lookFor: { text: "Bed 30" } });
    const swipes = await mac.received();
    expect(swipes.length).toBeGreaterThan(1);
    expect(swipes.filter(({ type, moving }) => type !== "swipe" || moving)).toEqual([]);
    const pulled = swipes.reduce((sum, { y, toY }) => sum + y - toY, 0);
    expect(await topOf("Bed 30")).toBeCloseTo(first + 29 * ROW_HEIGHT - pulled, -1);
  });

  it("coasts after a free swipe, and has a row hit only where it shows", async () => {
    await open("beds");
    await mac.tool("tapOn", { text: "Bed 3" });
    await mac.tool("swipeAt", { x1: 200, y1: 800, x2: 200, y2: 200, duration: 100 });
    expect(await mac.tool("tapOn", { text: "Bed 60", searchUntil: { duration: 8000 } })).toMatchObject({
      success: true,
    });
    expect(await lastInput()).toMatchObject({ target: "Bed 60" });
  });

  it("has a sheet hide the page, and its button hit once it has risen", async () => {
    await mac.tool("tapOn", { text: "Water" });
    await mac.tool("tapOn", { text: "Share" });
    expect(await lastInput()).toMatchObject({ target: "Share" });
    expect((await mac.tool("snapshot")).outline).not.toContain("Water");
  });

  it("has a switch toggled at its end, and not by its label", async () => {
    await open("alerts");
    const { y } = await mac.tool("tapOn", { text: "Frost" });
    expect(await lastInput()).toMatchObject({ target: "Frost" });
    await mac.tool("tapAt", { x: 100, y });
    expect(await lastInput()).not.toHaveProperty("target");
  });

  it("takes the volume buttons, which a current companion has", async () => {
    await mac.tool("pressButton", { button: "volume_down" });
    expect(await lastInput()).toMatchObject({ type: "button", value: "volume_down" });
  });

  it("refuses what is on a covered page that the app keeps in its tree", async () => {
    await open("over");
    expect(await mac.tool("tapOn", { text: "Plant" })).toMatchObject({ success: true });
    expect(await mac.tool("tapOn", { text: "Under", searchUntil: { duration: 100 } })).toMatchObject({
      success: false,
    });
    expect(await lastInput()).toMatchObject({ target: "Plant" });
  });
});
