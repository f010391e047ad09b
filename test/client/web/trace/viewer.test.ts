import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { planOf } from "../../../daemon/plans/rig.js";
import { launchBrowser, openPage } from "../../../rig/browser.js";
import { startDaemon } from "../../../rig/daemon.js";
import { describeWith } from "../../../rig/needs.js";

const MARKUP = '</script><!--<img src=x onerror="document.title=1"><b>$&</b>';
const PASSWORD = "correct-horse-battery";

const elements = [
  { text: MARKUP, id: "note" },
  { field: "Password", id: "password", password: true },
  { button: "Late", appearAfterMs: 1500, tap: { log: `${MARKUP} {{password}}` } },
  { button: "Crash", tap: { crash: MARKUP } },
];
const app = { appId: "dev.markup", screens: { main: { elements } } };

describeWith(["chromium"], "the trace viewer", () => {
  let daemon;
  let browser;
  let file: string;
  let calls;

  beforeAll(async () => {
    [daemon, browser] = await Promise.all([startDaemon({ virtual: 1, app }), launchBrowser()]);
    const steps = [
      { tool: "launchApp", appId: "dev.markup", coldBoot: true },
      { tool: "inputText", field: { elementId: "password" }, text: PASSWORD },
      { tool: "tapOn", text: "Late", label: MARKUP, searchUntil: { duration: 30_000 } },
      { tool: "swipeOn", direction: "up" },
      { tool: "tapOn", text: "Crash" },
      { tool: "waitFor", text: "Done" },
    ];
    await daemon.tool("executePlan", { planContent: planOf(steps, { name: MARKUP }), sessionUuid: "../a b" });
    ({ calls } = await daemon.tool("getHistory", { sessionUuid: "../a b" }));
    file = (await daemon.cli(["trace", "../a b"])).stdout;
  }, 180_000);
  afterAll(() => Promise.all([daemon?.stop(), browser?.close()]));

  async function open(path = file, hash = "", options = {}) {
    const { page, problems, close } = await openPage(browser, { offline: true, ...options });
    const requests: string[] = [];
    page.on("request", (request) => requests.push(request.url()));
    onTestFinished(close);
    await page.goto(`${pathToFileURL(path)}${hash}`);
    const text = (selector: string) => expect.poll(() => page.locator(selector).first().textContent());
    return { page, problems, requests, text };
  }

  test("opens offline at the failure, and shows an app's markup as text everywhere", async () => {
    const { page, problems, requests, text } = await open();
    await text("h1").toBe(MARKUP);
    await text(".failure").toContain("app_crashed");
    await page.getByRole("tab", { name: "crashes" }).click();
    await text("pre").toContain(MARKUP);
    await page.getByRole("tab", { name: "logs" }).click();
    await text(".logs").toContain(`${MARKUP} ••••••`);
    await page.locator(".steps li").nth(2).click();
    await page.getByRole("tab", { name: "tree" }).click();
    await text(".tree").toContain(MARKUP);
    expect(await page.locator("#root b, #root img:not([src^='data:image/jpeg'])").count()).toBe(0);
    expect(await page.title()).toBe(`${MARKUP} · handset trace`);
    expect([problems, requests.filter((url) => !url.startsWith("data:")).length]).toEqual([[], 1]);
    expect(readFileSync(file, "utf8").includes(PASSWORD)).toBe(false);
  });

  test("draws the target and the touch where they were, and picks the element under a click", async () => {
    const { page, text } = await open(file, "#3");
    const { target, touches } = calls[2];
    await text(".details").toContain("Late");
    expect(await page.locator(".target").getAttribute("y")).toBe(String(target.bounds.top));
    expect(await page.locator(".halo").getAttribute("cx")).toBe(String(touches[0][0].x));
    const box = await page.locator(".halo").boundingBox();
    await page.mouse.click(box.x + box.width / 2, box.y + box.height / 2);
    await text('.tree [aria-current="true"]').toBe("buttonLatetarget");
    const widths = page.locator(".filmstrip img").evaluateAll((images) => images.map((image) => image.naturalWidth));
    expect(await widths).toEqual(Array(6).fill(600));
  });

  test("is driven from the keyboard and by dragging along the timeline", async () => {
    const { page, text } = await open();
    const current = '.steps [aria-current="true"]';
    for (const [key, selector, shown] of [
      ["Home", current, "launchApp"],
      ["ArrowDown", current, "inputText"],
      ["ArrowRight", '.stage [aria-selected="true"]', "after"],
      ["2", ".stage svg", "password hidden"],
      ["f", current, "waitFor"],
    ]) {
      await page.keyboard.press(key);
      await text(selector).toContain(shown);
    }
    const { x, y } = await page.locator(".ruler").boundingBox();
    await page.mouse.move(x + 300, y + 5);
    await page.mouse.down();
    await page.mouse.move(x - 10, y + 5);
    await page.mouse.up();
    await text(current).toContain("launchApp");
    await page.keyboard.press("/");
    await page.keyboard.type("input");
    await expect.poll(() => page.locator(".steps li").count()).toBe(1);
  });

  test("follows the system's theme until it is switched, and fits a phone", async () => {
    const { page } = await open(file, "", { colorScheme: "dark", viewport: { width: 380, height: 800 } });
    const background = () => page.evaluate("getComputedStyle(document.body).backgroundColor");
    expect(await background()).not.toBe("rgb(255, 255, 255)");
    await page.getByRole("button", { name: "Switch between light and dark" }).click();
    expect(await background()).toBe("rgb(255, 255, 255)");
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(380);
  });

  test("agrees with the result on the failed step, and shows its parts, its source and each frame under its bar", async () => {
    const shared = join(daemon.folder, "shared.yaml");
    const expectations = "[{ type: elementVisible, text: Lait, timeout: 0 }]";
    writeFileSync(shared, `# ${MARKUP}\n- tool: snapshot\n  expectations: ${expectations}\n- tool: homeScreen\n`);
    const steps = [
      { tool: "launchApp", appId: "dev.markup", coldBoot: true },
      { tool: "waitFor", text: "Nowhere", timeout: 0, optional: true },
      { include: shared },
    ];
    const { failedStep } = await daemon.tool("executePlan", { planContent: planOf(steps), sessionUuid: "parts" });
    const { page, text, problems } = await open((await daemon.cli(["trace", "parts"])).stdout);
    await text(".verdict").toBe(`failed at step ${failedStep.stepIndex + 1}`);
    const rows = page.locator(".steps li > :first-child");
    expect(await rows.evaluateAll((all) => all.map((row) => `${row.firstChild.textContent} ${row.className}`))).toEqual(
      ["1 passed", "2 skipped", "3 failed"],
    );
    expect(await page.locator(".failure dt").allTextContents()).toEqual(["expected", "seen", "nearest"]);
    expect(await page.locator(".failure").textContent()).not.toMatch(/\be\d+ /);
    expect(await page.locator(".source .own .faint").allTextContents()).toEqual(["2", "3"]);
    await text(".source ol").toContain(MARKUP);
    await page.getByRole("button", { name: /^plan:/ }).click();
    await text(".source .own").toContain("include:");
    const lefts = (selector) =>
      page.locator(selector).evaluateAll((all) => all.map((each) => each.getBoundingClientRect().x));
    expect(await lefts(".filmstrip img")).toEqual(await lefts(".bar"));
    expect(problems).toEqual([]);
  });

  test("shows the three pictures of a failed comparison", async () => {
    const baseline = join(daemon.folder, "main.png");
    const steps = [
      { tool: "launchApp", appId: "dev.markup", coldBoot: true },
      { tool: "compare", baseline, update: true },
      { tool: "homeScreen", expectations: [{ type: "matchesBaseline", baseline, timeout: 0 }] },
    ];
    await daemon.tool("executePlan", { planContent: planOf(steps), sessionUuid: "compared" });
    const { page, problems } = await open((await daemon.cli(["trace", "compared"])).stdout);
    await page.getByRole("button", { name: /^difference/ }).click();
    const images = await page.locator(".comparison image").all();
    const addresses = await Promise.all(images.map((image) => image.getAttribute("href")));
    expect([new Set(addresses).size, addresses[3], problems]).toEqual([3, addresses[2], []]);
  });

  test("shows a session that was not traced, and replaces no file but a trace", async () => {
    await daemon.tool("homeScreen", { sessionUuid: "plain" });
    writeFileSync(join(daemon.folder, "mine.html"), "mine");
    const [refused, made] = await Promise.all([
      daemon.cli(["trace", "plain", "-o", "mine.html"]),
      daemon.cli(["trace", "plain", "-o", file]),
    ]);
    expect([refused.exitCode, readFileSync(join(daemon.folder, "mine.html"), "utf8")]).toEqual([2, "mine"]);
    expect([made.exitCode, existsSync(join(daemon.folder, "trace-a-b.html"))]).toEqual([0, true]);
    const { text } = await open();
    await text(".stage").toContain("was not traced");
  });
});
