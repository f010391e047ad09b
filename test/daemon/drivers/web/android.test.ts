import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { openPage } from "../../../rig/browser.js";
import { describeWith } from "../../../rig/needs.js";
import { startAndroidWebView } from "../../../rig/web/android.js";
import { startSite } from "../../../rig/web/site.js";
import { eventually, helpersOf, SIGN_IN, testEitherEngine } from "./either-engine.js";
import { startPatientDaemon } from "./patient-daemon.js";

describeWith(["adb", "chromium"], "an Android web view, played by Chromium", () => {
  const on = {
    wrap: (command) => command,
    async checkViewer(sessionId: string) {
      const { stdout: file } = await on.daemon.cli(["trace", sessionId]);
      const { page, close } = await openPage(on.view.browser);
      await page.goto(pathToFileURL(file).href);
      await page.getByRole("tab", { name: "logs" }).click();
      expect(await page.locator(".logs").textContent()).toMatch(/web console Refused ••••••.*web request 500 GET/);
      await close();
    },
  };
  Object.assign(on, helpersOf(on));
  beforeAll(async () => {
    [on.site, on.view] = await Promise.all([startSite(), startAndroidWebView()]);
    Object.assign(on, { deviceId: on.view.rig.deviceId, daemon: await startPatientDaemon(on.view.rig) });
  });
  afterAll(async () => {
    await on.daemon?.stop();
    await on.view?.stop();
    on.site?.stop();
  });

  it("asks nothing about pages on a screen without a web view", async () => {
    onTestFinished(() => on.view.showNative());
    await on.view.showNative(null);
    expect(await on.tool("snapshot")).toMatchObject({ success: true });
    const { calls } = await on.view.rig.trace(on.deviceId);
    expect(calls.join("\n")).not.toMatch(/localabstract|net\/unix/);
  });

  it("keeps the native tree's own content, and knows what the page did before it was seen", async () => {
    onTestFinished(() => on.view.showNative());
    await on.view.open(on.site.add(`<h1>Page</h1><img src="/broken?early"><script>console.error("Early")</script>`));
    await on.view.showNative('<node class="android.widget.Button" text="From the tree" bounds="[60,400][400,500]" />');
    expect((await on.tool("snapshot")).outline).toMatch(/Native title\n.*From the tree$/);
    await eventually(async () =>
      expect((await on.view.rig.trace(on.deviceId)).calls.join()).toContain("localabstract"),
    );
    expect((await on.tool("webConsole", { text: "early" })).messages).toMatchObject([{ level: "error" }]);
    expect((await on.tool("webNetwork", { failed: true })).requests).toMatchObject([{ status: 500 }]);
  });

  testEitherEngine(on);

  it("finds its way on a desktop page that is shrunk, and then zoomed in", async () => {
    const button = `<button style="position: absolute; left: 520px; top: 900px; font-size: 9px" onclick="this.textContent += '+'">Go</button>`;
    await on.show(`${button}<div style="height: 3000px"></div>`, "Go", { head: "" });
    await on.tool("tapOn", { text: "Go" });
    await on.see({ text: "Go+", exact: true });
    await on.view.engine.send("Emulation.setPageScaleFactor", { pageScaleFactor: 2 });
    await on.view.evaluate("document.querySelector('button').scrollIntoView({ block: 'center', inline: 'center' })");
    expect(await on.view.evaluate("visualViewport.offsetLeft")).toBeGreaterThan(0);
    await on.tool("tapOn", { text: "Go+" });
    await on.see({ text: "Go++", exact: true });
    await on.view.engine.send("Emulation.resetPageScaleFactor");
  });

  it("taps and types in a frame from another site", async () => {
    const form = `<input aria-label="Name" value="Ada"><button onclick="this.textContent = 'Paid'">Pay</button>`;
    const framed = on.site.add(form, { otherSite: true });
    await on.show(`<h1>Checkout</h1><iframe src="${framed}" style="margin: 30px; border: 9px solid"></iframe>`, "Pay");
    const typed = await on.tool("inputText", { field: { text: "Name" }, text: "Zoë", clear: true });
    expect(typed).toMatchObject({ verified: true });
    await on.tool("tapOn", { text: "Pay" });
    await on.see({ text: "Paid" });
  });

  it("is not held up by an alert or a script that never ends", async () => {
    await on.show(`<button onclick="alert('Hello')">Greet</button>`, "Greet");
    await on.tool("tapOn", { text: "Greet" });
    await eventually(async () =>
      expect((await on.tool("snapshot")).outline).toMatch(/dialog open \(alert\).*\n.*Native title/),
    );
    expect((await on.tool("webEval", { expression: "window.ran = true" })).error).toContain("Nothing was evaluated");
    expect((await on.tool("webConsole")).warnings).toEqual([expect.stringContaining("dialog open")]);
    await on.view.dismissDialog();
    await on.see({ text: "Greet" });
    expect((await on.tool("webEval", { expression: "for (;;);", wait: 300 })).error).toContain("no value within");
    await eventually(async () =>
      expect(await on.tool("webEval", { expression: "!window.ran" })).toMatchObject({ value: true }),
    );
  });

  it("shows no page that is hidden or elsewhere, and says how to make one inspectable", async () => {
    await on.show(SIGN_IN, "Welcome");
    const { description } = on.view;
    for (const change of [{ visible: false }, { screenY: 2100 }]) {
      const before = { ...description };
      Object.assign(description, change);
      expect((await on.tool("snapshot")).outline).not.toContain("Welcome");
      Object.assign(description, before);
    }
    on.view.setInspectable(false);
    expect((await on.tool("snapshot")).outline).toMatch(/^! .*setWebContentsDebuggingEnabled/m);
    expect((await on.tool("webEval", { expression: "1" })).error).toContain("setWebContentsDebuggingEnabled");
  });
});
