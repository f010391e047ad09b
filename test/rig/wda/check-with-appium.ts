// Drives the double with Appium's own driver, which is too large to be a dependency:
//   npm install --ignore-scripts --prefix /tmp/appium appium appium-xcuitest-driver
//   npx tsx test/rig/wda/check-with-appium.ts /tmp/appium
import assert from "node:assert/strict";
import { mkdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { doublesFolder } from "../paths.js";
import { startNamedRunner } from "./index.js";

const folder = resolve(process.argv[2], "node_modules/appium-xcuitest-driver");
const manifest = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
const { XCUITestDriver } = await import(join(folder, manifest.main));
mkdirSync(doublesFolder, { recursive: true });
const { wda, player, url, stop } = await startNamedRunner();
const driver = new XCUITestDriver({});
const capabilities = {
  platformName: "iOS",
  "appium:automationName": "XCUITest",
  "appium:webDriverAgentUrl": url,
  "appium:udid": "00008130-000A000000000001",
  "appium:platformVersion": "18.2",
  "appium:skipLogCapture": true,
};
const w3c = { alwaysMatch: capabilities, firstMatch: [{}] };
await driver.createSession(w3c, w3c, w3c);

async function tap(name: string) {
  const flat = (node) => [node, ...(node.children ?? []).flatMap(flat)];
  const nodes = flat(await driver.execute("mobile: source", { format: "json" }));
  const { x, y, width, height } = nodes.findLast((node) => node.name === name || node.label === name).rect;
  const move = { type: "pointerMove", duration: 0, x: x + width / 2, y: y + height / 2 };
  const actions = [move, { type: "pointerDown" }, { type: "pause", duration: 100 }, { type: "pointerUp" }];
  await driver.performActions([{ type: "pointer", id: "finger", parameters: { pointerType: "touch" }, actions }]);
}

const bundleId = "com.apple.Preferences";
await driver.execute("mobile: launchApp", { bundleId });
assert.equal(await driver.execute("mobile: queryAppState", { bundleId }), 4);
assert.equal((await driver.execute("mobile: activeAppInfo", {})).bundleId, bundleId);
assert.match(await driver.getPageSource(), /<AppiumAUT>\s*<XCUIElementTypeApplication.*label="General"/s);
await tap("search");
await driver.keys(["é 🙂"]);
assert.equal(player.focusedText, "é 🙂");

player.shake();
assert.equal(await driver.getAlertText(), "Undo Typing");
assert.deepEqual(await driver.execute("mobile: alert", { action: "getButtons" }), ["Cancel", "Undo"]);
await driver.postDismissAlert();
await assert.rejects(driver.getAlertText(), { name: "NoSuchAlertError" });

await driver.execute("mobile: setSimulatedLocation", { latitude: 1.5, longitude: 2.5 });
assert.deepEqual(player.apps.location, { latitude: 1.5, longitude: 2.5 });
assert.equal(Buffer.from(await driver.getScreenshot(), "base64").toString("latin1", 1, 4), "PNG");
assert.deepEqual(await driver.getWindowRect(), { x: 0, y: 0, width: 402, height: 874 });
await driver.updateSettings({ snapshotMaxDepth: 2 });
assert.doesNotMatch(await driver.getPageSource(), /General/);
await driver.execute("mobile: pressButton", { name: "home" });
assert.equal(player.apps.front.appId, "com.apple.springboard");
await assert.rejects(driver.execute("mobile: launchApp", { bundleId: "no.such.app" }), /returned nil/);
assert.equal(await driver.execute("mobile: terminateApp", { bundleId }), true);

await driver.deleteSession();
console.log(
  `appium-xcuitest-driver ${manifest.version} used: ${[...new Set(wda.requests.map(({ route }) => route))].join(", ")}`,
);
await stop();
