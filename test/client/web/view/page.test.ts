import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { launchBrowser, openPage } from "../../../rig/browser.js";
import { ownDaemon, startDaemon } from "../../../rig/daemon.js";
import { describeWith } from "../../../rig/needs.js";
import { makeSandbox } from "../../../rig/sandbox.js";
import { startView } from "../../../rig/view.js";
import { send, sessionsOf } from "./rig.js";

const deviceId = "virtual-1";
const MARKUP = '<img src=x onerror="alert(1)"><b>bold</b>';

describeWith(["chromium"], "the page", () => {
  let browser;
  let daemon;
  let view;
  beforeAll(async () => {
    [browser, daemon] = await Promise.all([launchBrowser(), startDaemon({ virtual: 2 })]);
    view = await startView(daemon);
  });
  afterAll(async () => {
    await browser?.close();
    await view?.stop();
    await daemon?.stop();
  });

  async function visit(link: string, options = {}) {
    const { page, problems, close } = await openPage(browser, {
      permissions: ["clipboard-read", "clipboard-write"],
      ...options,
    });
    page.on("request", (sent) => sent.url().startsWith(new URL(link).origin) || problems.push(sent.url()));
    onTestFinished(async () => {
      await close();
      await daemon.call("daemon/releaseSession", { sessionId: "agent" });
      await daemon.call("daemon/releaseSession", { sessionId: "next" });
      await expect.poll(() => sessionsOf(daemon)).toEqual([]);
      await daemon.call("virtual/reset", { deviceId });
      expect(problems).toEqual([]);
    });
    await page.goto(link);
    return page;
  }

  const button = (page, name: string) => page.getByRole("button", { name, exact: true });
  const press = (page, name: string) => button(page, name).click();
  const agent = (tool: string, args = {}) => daemon.tool(tool, { sessionUuid: "agent", deviceId, ...args });
  const state = () => daemon.call("virtual/state", { deviceId });
  const received = async () => (await daemon.call("virtual/received", { deviceId })).inputs;
  const lastInput = async () => (await received()).at(-1);

  /** Where the middle of the element with this id is on the page. */
  async function placeOf(page, elementId: string) {
    const { awaitedElement, screenSize } = await daemon.tool("observe", { deviceId, waitFor: { elementId } });
    const { left, top, right, bottom } = awaitedElement.bounds;
    await page.locator(".glass[data-source]").waitFor();
    const box = await page.locator("canvas").boundingBox();
    const zoom = box.width / screenSize.width;
    return [box.x + ((left + right) / 2) * zoom, box.y + ((top + bottom) / 2) * zoom];
  }

  it("lists past sessions and opens their traces, but not without the token", async () => {
    const planContent = JSON.stringify({ name: MARKUP, steps: [{ tool: "waitFor", text: "Nowhere", timeout: 0 }] });
    await daemon.tool("executePlan", { planContent, deviceId });
    const page = await visit(view.link);
    await page.getByRole("link", { name: "Sessions" }).click();
    const link = page.getByRole("link", { name: MARKUP, exact: true });
    const [trace] = await Promise.all([page.context().waitForEvent("page"), link.click()]);
    await expect.poll(() => trace.locator(".verdict").textContent()).toBe("failed at step 1");
    const statusWith = async (key: string, value: string) => {
      const url = new URL(trace.url());
      url.searchParams.set(key, value);
      return (await send(url)).status;
    };
    expect([await statusWith("token", ""), await statusWith("session", "none"), await statusWith("id", "x")]).toEqual([
      401, 404, 400,
    ]);
  });

  it("marks a disabled element in the inspector", async () => {
    const elements = [{ button: "Pay", enabled: false }, { button: "Cancel" }];
    const own = await ownDaemon({
      virtual: 1,
      app: { appId: "dev.shop", screens: { main: { elements } } },
    });
    await own.tool("launchApp", { appId: "dev.shop" });
    const ownView = await startView(own);
    onTestFinished(ownView.stop);
    const page = await visit(`${ownView.link}#device=${deviceId}`);
    await page.getByRole("tab", { name: "Inspector" }).click();
    await page.locator(".highlights .disabled").waitFor();
    expect(await page.locator(".element:has(.disabled-mark)").allTextContents()).toEqual(["buttondisabledPay"]);
  });

  describe("overview", () => {
    it("shows each device live with its holder, time left and last action, and the line, all as text", async () => {
      const page = await visit(view.link);
      const tile = page.locator(".tile").first();
      await page.locator('[data-source="screenshots"]').nth(1).waitFor();
      const picture = () => tile.locator("canvas").evaluate((canvas) => canvas.toDataURL());
      const before = await picture();

      await daemon.call("daemon/acquireSession", { sessionId: "agent", deviceId, owner: MARKUP });
      await agent("tapOn", { text: "Email" });
      const next = daemon.call("daemon/acquireSession", { sessionId: "next", deviceId, owner: "second" });
      await expect.poll(() => tile.innerText()).toMatch(/Leased[\s\S]*30 min left[\s\S]*tapOn “Email”/);
      await tile.getByText(MARKUP).waitFor();
      await expect.poll(() => page.locator(".line").innerText()).toMatch(/1\s+second\s+wants virtual-1/);
      await expect.poll(picture).not.toBe(before);
      expect(await page.locator("img, b").count()).toBe(0);

      await press(page, "Release Virtual Android 1");
      await page.getByRole("dialog").getByText(MARKUP).waitFor();
      await page.keyboard.press("Escape");
      await page.getByRole("dialog").waitFor({ state: "detached" });
      expect(await sessionsOf(daemon)).toMatchObject([{ sessionId: "agent" }]);
      await press(page, "Release Virtual Android 1");
      await press(page, "Release");
      expect(await next).toMatchObject({ assignedDevice: deviceId });
      await page.getByText("Nobody is waiting").waitFor();
    });

    it("shuts a device down, asking first when it is leased, and boots it", async () => {
      await agent("snapshot");
      const page = await visit(view.link);
      await press(page, "Shut down Virtual Android 1");
      await press(page, "Shut down");
      await button(page, "Boot Virtual Android 1").waitFor();
      expect((await state()).state).toBe("shutdown");
      await press(page, "Boot Virtual Android 1");
      await page.locator("[data-source]").nth(1).waitFor();
      expect((await state()).state).toBe("booted");
    });

    it("streams only the screens that are in sight, and fits a phone", async () => {
      const page = await visit(view.link, { viewport: { width: 360, height: 330 } });
      await page.locator("[data-source]").first().waitFor();
      const subscriptions = async () => (await daemon.call("daemon/metrics")).subscriptions;
      // The pool's events, and one screen.
      await expect.poll(subscriptions).toBe(2);
      const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
      expect(await overflow()).toBe(0);
      await page.getByRole("link", { name: "Virtual Android 1" }).click();
      await page.getByRole("tablist").waitFor();
      expect(await overflow()).toBe(0);
      await page.close();
      await expect.poll(subscriptions).toBe(0);
    });

    it("follows the system's theme until told otherwise", async () => {
      const page = await visit(view.link, { colorScheme: "dark" });
      const isDark = () => page.evaluate(() => Number(getComputedStyle(document.body).color.match(/\d+/)[0]) > 128);
      expect(await isDark()).toBe(true);
      await press(page, "Use the light theme");
      await expect.poll(isDark).toBe(false);
      await page.reload();
      await expect.poll(isDark).toBe(false);
    });

    it("says when there is no device, no daemon or no server, and comes back by itself", async () => {
      const own = await ownDaemon();
      const served = await startView(own);
      onTestFinished(() => served.stop());
      const page = await visit(served.link);
      await page.getByText("No devices yet").waitFor();
      await own.kill();
      await page.getByText("The daemon is not running").waitFor();
      await own.start();
      await page.getByText("No devices yet").waitFor();
      await own.kill();
      onTestFinished(() => own.cli(["daemon", "stop"]));
      await press(page, "Start the daemon");
      await page.getByText("No devices yet").waitFor();
      await served.stop();
      await page.getByText("handset view is not answering").waitFor();
      const again = await startView(own, ["view", "--port", new URL(served.link).port]);
      onTestFinished(() => again.stop());
      await page.getByText("This link has expired").waitFor();
    });

    it("shows the demo's agents at work", async () => {
      const sandbox = makeSandbox();
      onTestFinished(sandbox.remove);
      const demo = await startView(sandbox, ["demo", "--view", "--port", "0"]);
      onTestFinished(() => demo.stop());
      const page = await visit(demo.link);
      await page.locator(".touch circle").first().waitFor();
      expect(await page.locator(".tile").count()).toBe(4);
      expect((await demo.stop()).exitCode).toBe(0);
    });
  });

  describe("of a device", () => {
    it("takes a free device at the first click, types, and gives it back on leaving", async () => {
      const page = await visit(view.deviceLink(deviceId));
      await page.mouse.click(...(await placeOf(page, "email")));
      await page.keyboard.type("zoë@example.comm");
      await page.keyboard.press("Backspace");
      await expect.poll(async () => (await state()).values.email).toBe("zoë@example.com");
      await page.mouse.click(...(await placeOf(page, "password")));
      await page.keyboard.insertText("handset");
      await page.keyboard.press("Enter");
      await expect.poll(async () => (await state()).screen).toBe("items");
      await page.getByRole("list", { name: "Calls" }).getByText("pressKey").first().waitFor();
      expect(await sessionsOf(daemon)).toMatchObject([{ owner: "handset view" }]);
      await page.getByRole("link", { name: "All devices" }).click();
      await expect.poll(() => sessionsOf(daemon)).toEqual([]);
    });

    it("drags, scrolls, pinches with Option, presses buttons and rotates", async () => {
      await daemon.tool("openLink", { deviceId, url: "handset-sample://items" });
      const page = await visit(view.deviceLink(deviceId));
      const [x, y] = await placeOf(page, "items");
      const drag = async (from, to) => {
        await page.mouse.move(...from);
        await page.mouse.down();
        await page.mouse.move(...to, { steps: 3 });
        await page.mouse.up();
      };
      const swipes = async () =>
        (await received()).filter(({ type }) => type === "swipe").map((made) => Math.sign(made.toY - made.y));
      await drag([x, y], [x, y - 150]);
      await expect.poll(swipes).toEqual([-1]);
      await page.mouse.wheel(0, -200);
      await expect.poll(swipes).toEqual([-1, 1]);

      await page.keyboard.down("Alt");
      const box = await page.locator("canvas").boundingBox();
      const near = [box.x + box.width * 0.3, box.y + box.height * 0.8];
      await drag(near, [near[0] + 150, near[1]]);
      await page.keyboard.up("Alt");
      await expect.poll(lastInput).toMatchObject({ type: "pinch" });
      const [pinch, { screenSize }] = [await lastInput(), await daemon.tool("observe", { deviceId })];
      expect(pinch.x / screenSize.width).toBeCloseTo(0.3, 1);
      expect(pinch.y / screenSize.height).toBeCloseTo(0.8, 1);

      await press(page, "Rotate");
      await expect.poll(() => page.locator("canvas").evaluate(({ width, height }) => width > height)).toBe(true);
      await page.mouse.click(...(await placeOf(page, "settings")));
      await expect.poll(async () => (await state()).screen).toBe("settings");
      await press(page, "Back");
      await expect.poll(async () => (await state()).screen).toBe("items");
    });

    it("only watches a device that someone holds, draws their taps, and can wait its turn", async () => {
      await agent("snapshot");
      const page = await visit(view.deviceLink(deviceId));
      await page.getByText("Watch only").waitFor();
      await page.mouse.click(...(await placeOf(page, "email")));
      expect(await button(page, "Home").isDisabled()).toBe(true);

      await page.evaluate(() => {
        const note = () => {
          const drawn = document.querySelector(".touch circle");
          if (drawn) document.body.dataset.drawn = `${drawn.getAttribute("cx")},${drawn.getAttribute("cy")}`;
        };
        new MutationObserver(note).observe(document.body, { childList: true, subtree: true });
      });
      await agent("tapAt", { x: 50, y: 900 });
      await page.locator('[data-drawn="50,900"]').waitFor();
      expect(await received()).toHaveLength(1);

      await press(page, "Wait in line");
      await button(page, "Leave the line").waitFor();
      await daemon.call("daemon/releaseSession", { sessionId: "agent" });
      await button(page, "Give back").waitFor();
    });

    it("installs a dropped app, and adds a chosen photo", async () => {
      const page = await visit(view.deviceLink(deviceId));
      const app = JSON.stringify({ appId: "com.example.dropped", screens: { only: { elements: [{ text: "Hi" }] } } });
      const dataTransfer = await page.evaluateHandle((text) => {
        const dropped = new DataTransfer();
        dropped.items.add(new File([text], "dropped.json"));
        return dropped;
      }, app);
      await page.locator(".stage").dispatchEvent("drop", { dataTransfer });
      await page.getByText("Installed com.example.dropped").waitFor();
      const photo = { name: "my café.png", mimeType: "image/png", buffer: Buffer.alloc(300_000) };
      await page.locator("input[type=file]").setInputFiles(photo);
      await page.getByText("Added my café.png").waitFor();
      expect((await state()).media).toEqual(["my café.png"]);
    });

    it("highlights the element under the pointer, and copies a selector that finds it", async () => {
      await agent("snapshot");
      const page = await visit(view.deviceLink(deviceId));
      await press(page, "Inspect elements");
      await page.getByRole("list", { name: "Elements" }).getByText("Welcome back").waitFor();
      const [x, y] = await placeOf(page, "sign-in");
      await page.mouse.move(x, y);
      await expect.poll(() => page.locator(".callout").innerText()).toBe("button Sign in");
      const box = await page.locator("rect.pointed").boundingBox();
      expect(Math.abs(box.y + box.height / 2 - y)).toBeLessThan(2);

      await page.mouse.click(x, y);
      await page.getByText("Copied the selector").waitFor();
      expect(await received()).toEqual([]);
      const selector = JSON.parse(await page.evaluate(() => navigator.clipboard.readText()));
      expect((await agent("tapOn", selector)).selectedElement.text).toBe("Sign in");
      await page.getByRole("list", { name: "Elements" }).getByText("Wrong email or password").waitFor();
    });

    it("filters the log, whose lines stay text, and marks failed calls", async () => {
      const page = await visit(view.deviceLink(deviceId));
      await agent("tapOn", { text: "Sign in" });
      await page.getByRole("tab", { name: "Logs" }).click();
      await page.getByText("Sign-in failed").waitFor();
      await agent("inputText", { field: { text: "Email" }, text: MARKUP });
      await agent("inputText", { field: { text: "Password" }, text: "handset", imeAction: "done" });
      const lines = () => page.locator(".log li").allInnerTexts();
      await page.getByLabel("Filter lines").fill("SIGNED IN");
      await expect.poll(lines).toEqual([expect.stringContaining(`Signed in as ${MARKUP}`)]);
      await page.getByLabel("Filter lines").fill("");
      await page.getByLabel("Level").selectOption("error");
      await expect.poll(lines).toEqual([expect.stringContaining("Sign-in failed")]);
      expect(await page.locator("img").count()).toBe(0);

      await agent("tapOn", { text: "Absent", searchUntil: { duration: 0 } });
      await page.getByRole("tab", { name: "Timeline" }).click();
      await expect.poll(() => page.locator(".calls li").first().innerText()).toContain("element_not_found");
    });

    it("draws the navigation graph as it is learnt, and marks the current screen", async () => {
      await daemon.tool("clearNavigationGraph", { appId: "dev.handset.sample" });
      const page = await visit(view.deviceLink(deviceId));
      await page.getByRole("tab", { name: "Graph" }).click();
      await page.getByText("No screens yet").waitFor();
      await agent("openLink", { url: "handset-sample://items" });
      await agent("tapOn", { text: "Settings", report: "snapshot" });
      await agent("tapOn", { text: "Send feedback", report: "snapshot" });
      const { screens, currentScreen } = await agent("getNavigationGraph");
      await expect.poll(() => page.locator(".node.is-current title").allTextContents()).toEqual([currentScreen]);
      expect(await page.locator(".node title").allTextContents()).toEqual(screens.map(({ name }) => name));
      expect(await page.locator(".arrow text").allTextContents()).toContain("“Settings”");
    });

    it("is reached and driven by the keyboard alone", async () => {
      const page = await visit(view.link);
      const tabTo = async (target) => {
        await target.waitFor();
        for (let presses = 0; presses < 40; presses++) {
          if (await target.evaluate((element) => element === document.activeElement)) return;
          await page.keyboard.press("Tab");
        }
        throw new Error("Tab never reached it.");
      };
      const activate = (target) => tabTo(target).then(() => page.keyboard.press("Enter"));
      await activate(page.getByRole("link", { name: "Virtual Android 1" }));
      await tabTo(page.getByLabel("Type on the device"));
      await tabTo(page.getByRole("tab", { name: "Timeline" }));
      await page.keyboard.press("ArrowRight");
      await activate(page.getByRole("list", { name: "Elements" }).getByRole("button", { name: /field Email/ }));
      await activate(button(page, "Tap it"));
      await expect.poll(async () => (await state()).keyboard).toBe(true);
    });
  });
});
