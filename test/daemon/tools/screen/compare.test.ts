import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, beforeEach, expect, it } from "vitest";
import { decodePng, pngSize } from "../../../../host/images/convert.js";
import { ANDROID, describeTargets, IOS, VIRTUAL } from "../../../rig/targets.js";
import { planOf } from "../../plans/rig.js";

const appId = "dev.shop";
const box = (left, top, right, bottom) => ({ left, top, right, bottom });
const app = {
  appId,
  values: { total: "12", late: "" },
  links: {
    "shop://total/{{total}}": { reset: "cart" },
    "shop://busy": { reset: "busy" },
    "shop://late": [
      { reset: "cart", set: { total: "0" } },
      { waitMs: 900, set: { total: "12" } },
    ],
    "shop://short": { reset: "short" },
  },
  screens: {
    cart: {
      elements: [
        { text: "Total {{total}}", id: "total" },
        { button: "Pay", id: "pay" },
        { field: "PIN", id: "pin", password: true },
        { row: [{ button: "Same" }, { button: "Same" }] },
        { text: "Updated 15 minutes ago", id: "age", bounds: box(20, 330, 300, 360) },
      ],
    },
    short: {
      elements: [
        { text: "Total {{total}}", id: "total" },
        { button: "Pay", id: "pay" },
        { field: "PIN", id: "pin", password: true },
        { row: [{ button: "Same" }, { button: "Same" }] },
        { text: "Now", id: "age", bounds: box(20, 330, 70, 360) },
      ],
    },
    busy: { elements: [{ spinner: "Loading", id: "spinner" }, { button: "Cancel" }] },
  },
};

const helpers = (on) => ({
  file: (name) => join(on.daemon.folder, name),
  show: (page) => on.tool("openLink", { url: `shop://${page}` }),
  compare: (name, args = {}) => on.tool("compare", { baseline: join(on.daemon.folder, name), timeout: 0, ...args }),
});

describeTargets(
  "compare",
  (on) => {
    const { file, show, compare } = helpers(on);
    beforeAll(() => on.tool("launchApp", { appId }));

    it("ignores the status bar, and nothing below it", async () => {
      expect(await compare("new/cart.png", { update: true })).toMatchObject({ updated: file("new/cart.png") });
      await on.tool("setStatusBar", { time: "10:28", batteryLevel: 5 });
      expect(await compare("new/cart.png")).toMatchObject({ success: true, differentPixels: 0 });
      await show("total/13");
      const { code, area } = await compare("new/cart.png");
      const { bounds } = (await on.tool("waitFor", { elementId: "total" })).element;
      expect(code).toBe("picture_mismatch");
      expect([area.top >= bounds.top, area.bottom <= bounds.bottom]).toEqual([true, true]);
    });

    it("takes one element at the screen's own scale, also in landscape", async () => {
      await on.tool("rotate", { orientation: "landscape" });
      await compare("total.png", { elementId: "total", update: true });
      const { bounds } = (await on.tool("waitFor", { elementId: "total" })).element;
      const { scale } = await on.tool("screenshot");
      expect(pngSize(readFileSync(file("total.png"))).width).toBe(Math.round((bounds.right - bounds.left) * scale));
      await show("total/14");
      expect(await compare("total.png", { elementId: "total" })).toMatchObject({ code: "picture_mismatch" });
    });
  },
  { app, targets: [ANDROID, IOS] },
);

describeTargets(
  "a comparison",
  (on) => {
    const { file, show, compare } = helpers(on);
    const cli = (...words) => on.daemon.cli(["compare", ...words], { cwd: on.daemon.folder });
    beforeAll(() => compare("cart.png", { update: true, masks: [{ elementId: "age" }] }));
    beforeEach(() => on.daemon.call("virtual/reset", { deviceId: on.deviceId }));

    it("fails without a baseline, says how to make one, and makes none", async () => {
      const { exitCode, stderr } = await cli("none.png");
      expect([exitCode, existsSync(file("none.png"))]).toEqual([1, false]);
      expect(stderr).toMatch(/none\.png does not exist.*with --update/);
    });

    it("exits non-zero on a difference, with three pictures, and leaves the baseline alone", async () => {
      const before = readFileSync(file("cart.png"));
      await show("total/99");
      const { exitCode, stderr } = await cli("cart.png", "--output-dir", "out", "--timeout", "1ms");
      expect(exitCode).toBe(1);
      expect(stderr).toContain('at the text "Total 99"');
      const [expected, actual, difference] = ["expected", "actual", "difference"].map((kind) => {
        expect(stderr).toContain(join("out", `cart-${kind}.png`));
        return readFileSync(file(`out/cart-${kind}.png`));
      });
      expect([expected.equals(before), readFileSync(file("cart.png")).equals(before)]).toEqual([true, true]);
      expect((await decodePng(difference)).data.includes(Buffer.from([255, 0, 0, 255]))).toBe(true);
      writeFileSync(file("accepted.png"), actual);
      expect(await compare("accepted.png")).toMatchObject({ success: true });
    });

    it("passes up to the threshold, and no further", async () => {
      await show("total/99");
      const { differentPercent } = await compare("cart.png");
      expect(await compare("cart.png", { threshold: differentPercent * 1.01 })).toMatchObject({
        success: true,
        differentPercent,
      });
      expect(await compare("cart.png", { threshold: differentPercent * 0.99 })).toMatchObject({ success: false });
    });

    it("takes a plain screenshot as a baseline, and counts the status bar when asked", async () => {
      await on.tool("screenshot", { path: file("plain.png") });
      await on.tool("setStatusBar", { time: "10:28" });
      expect(await compare("plain.png")).toMatchObject({ success: true });
      expect(await compare("plain.png", { includeStatusBar: true })).toMatchObject({ code: "picture_mismatch" });
    });

    it("ignores a mask where it is and where it was, but only while it is asked for", async () => {
      await show("short");
      expect(await compare("cart.png", { masks: [{ elementId: "age" }, { text: "Nowhere" }] })).toMatchObject({
        success: true,
        warnings: [expect.stringContaining('The mask "Nowhere" matches nothing')],
      });
      expect(await compare("cart.png")).toMatchObject({ code: "picture_mismatch" });
    });

    it("never passes pictures of different sizes, or with nothing left to compare", async () => {
      const smaller = await compare("cart.png", { text: "Pay", threshold: 100 });
      expect(smaller.error).toMatch(/"Pay" is \d+×\d+ pixels, and the baseline .* is 824×1784/);
      expect(pngSize(readFileSync(smaller.difference))).toEqual({ width: 824, height: 1784 });
      await compare("pay.png", { text: "Pay", update: true });
      expect((await compare("pay.png", { text: "Pay", masks: [{ text: "Pay" }] })).error).toContain(
        "Nothing was compared",
      );
    });

    it("waits for a screen that is still loading", async () => {
      await show("late");
      expect(await compare("cart.png", { timeout: 30_000 })).toMatchObject({ success: true });
    });

    it("refuses an element that is missing or not the only one", async () => {
      expect(await compare("x.png", { text: "Refund", update: true })).toMatchObject({ code: "element_not_found" });
      expect(await compare("x.png", { text: "Same", update: true })).toMatchObject({ code: "ambiguous_element" });
      expect(existsSync(file("x.png"))).toBe(false);
      expect(await compare("x.png", { text: "Same", index: 1, update: true })).toMatchObject({ success: true });
    });

    it("refuses what is no baseline, and overwrites nothing else", async () => {
      writeFileSync(file("pointer.png"), "version https://git-lfs.github.com/spec/v1");
      writeFileSync(file("cut.png"), readFileSync(file("cart.png")).subarray(0, 3000));
      writeFileSync(file("notes.txt"), "mine");
      mkdirSync(file("folder.png"));
      await expect(compare("pointer.png")).rejects.toThrow(/not a readable PNG.*git-lfs.*Restore it/);
      await expect(compare("cut.png")).rejects.toThrow(/cut\.png is not a readable PNG/);
      await expect(compare("folder.png")).rejects.toThrow(/is a folder/);
      await expect(compare("notes.txt", { update: true })).rejects.toThrow(/end its name in \.png/);
      await expect(compare("cart.png", { index: 0 })).rejects.toThrow(/give one of text, elementId and ref/);
      expect(readFileSync(file("notes.txt"), "utf8")).toBe("mine");
    });

    const run = (expectation, first = { tool: "snapshot" }) =>
      on.tool("executePlan", {
        planPath: file("plan.yaml"),
        planContent: planOf([{ ...first, expectations: [{ type: "matchesBaseline", timeout: 0, ...expectation }] }]),
      });

    it("is a plan's expectation, whose failure the trace keeps with its password covered", async () => {
      const pin = { baseline: "shots/pin.png", selector: { elementId: "pin" } };
      expect(await run({ ...pin, update: true })).toMatchObject({ success: true });
      expect(await run(pin)).toMatchObject({ success: true });
      const failed = await run(pin, { tool: "inputText", field: { elementId: "pin" }, text: "8642" });
      expect(failed.failedStep).toMatchObject({ code: "picture_mismatch" });
      const { calls, captures } = await on.daemon.tool("getHistory", {
        sessionUuid: failed.sessionUuid,
        captures: true,
      });
      const { comparison } = captures[calls.at(-1).evidence];
      expect(comparison.difference).toMatchObject(pngSize(readFileSync(file("shots/pin.png"))));
      // Each is wholly painted over.
      expect(comparison.actual.jpeg).toBe(comparison.expected.jpeg);
    });

    it("refuses an expectation that would drop its baseline, or has none", async () => {
      expect((await run({})).error).toMatch(/plan\.yaml:5:9.*matchesBaseline needs a baseline/);
      expect((await run({ type: "elementVisible", text: "Pay", baseline: "cart.png" })).error).toContain(
        "no other type",
      );
    });

    it("is exported as a check, with selectors for refs", async () => {
      const { sessionId: sessionUuid } = await on.daemon.call("daemon/acquireSession");
      const [ref] = /e\d+(?=: Total)/.exec((await on.tool("snapshot", { sessionUuid })).outline);
      await compare("exported.png", { sessionUuid, masks: [{ ref }], update: true });
      await on.daemon.call("daemon/releaseSession", { sessionId: sessionUuid });
      const planPath = file("plan.yaml");
      const { planContent } = await on.daemon.tool("exportPlan", { sessionUuid, planPath });
      expect(planContent).toContain("baseline: exported.png");
      expect(planContent).not.toMatch(/update|ref:/);
      expect(await on.tool("executePlan", { planContent, planPath })).toMatchObject({
        success: true,
        executedSteps: 1,
      });
    });

    it("waits out a transition, and names what never rests unless it is masked", async () => {
      await on.daemon.call("virtual/setMotion", { deviceId: on.deviceId, motion: true });
      await show("busy");
      const masks = [{ elementId: "spinner" }];
      expect(await compare("busy.png", { masks, update: true })).toMatchObject({ success: true });
      expect(await compare("busy.png", { masks })).toMatchObject({ success: true });
      // On a slow machine, two pictures can be a whole turn of the spinner apart.
      const restless = () => compare("busy.png", { update: true });
      await expect.poll(restless, { timeout: 90_000 }).toMatchObject({
        code: "element_not_ready",
        error: expect.stringMatching(/not come to rest.*"Loading"/),
      });
    });
  },
  { app, targets: [VIRTUAL] },
);
