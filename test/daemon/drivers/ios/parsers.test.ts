import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { layoutOf } from "../../../../daemon/drivers/ios/input/keys.js";
import { applicationOf, boundsOf, parseNodes, toElement } from "../../../../daemon/drivers/ios/screen/accessibility.js";
import { possiblePoses } from "../../../../daemon/drivers/ios/screen/orientation.js";
import { fromQuery, toQuery } from "../../../../daemon/drivers/ios/screen/pose.js";
import { parseAppList, parseRunningApps } from "../../../../daemon/drivers/ios/simctl/apps.js";
import { defaultsValue, parseDefaults } from "../../../../daemon/drivers/ios/simctl/defaults-xml.js";
import { creatableModels, parseListing, usableSimulators } from "../../../../daemon/drivers/ios/simctl/listing.js";
import { openStep } from "../../../rig/ios/simctl/apps.js";

const fixture = (name: string) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), "utf8");

describe("simctl's output", () => {
  it("gives the available iOS simulators of the oldest list shape, with the runtime's full version", () => {
    const listing = parseListing(`Install Started\n${fixture("list-xcode9.json")}`);
    expect(usableSimulators(listing.devices, listing)).toMatchObject([{ name: "iPhone 8", osVersion: "11.0.1" }]);
    expect(creatableModels(listing)).toMatchObject([{ name: "iPhone 8", osVersion: "11.0.1" }]);
  });

  it("gives back any app name", async () => {
    const names = fc.oneof(fc.string({ unit: "grapheme" }), fc.constantFrom('a "b" {c};', "\\U0041", "日本語 🙂"));
    await fc.assert(
      fc.asyncProperty(names, async (name) => {
        const [app] = await parseAppList(`{ "a.b" = { CFBundleDisplayName = ${openStep(name)}; }; }`);
        expect(app.name).toBe(name);
      }),
    );
  });

  it("counts only the jobs that have a pid as running apps", () => {
    const jobs = "PID\tStatus\tLabel\n-\t0\tUIKitApplication:a.b[1]\n7\t-9\tUIKitApplication:c.d[2][rb]\n8\t0\tlogd\n";
    expect(parseRunningApps(jobs)).toEqual(new Map([["c.d", 7]]));
  });

  it("reads back any string that was written to defaults", () => {
    const texts = fc.string({ unit: "binary" }).filter((text) => !/[\0\ufffe\uffff]/.test(text));
    fc.assert(
      fc.property(fc.oneof(texts, fc.constantFrom("a\r\nb", "<&>]]>", "\u0001", "\u0085\u2028")), (value) => {
        const xml = `<plist><dict><key>k</key>${defaultsValue("STRING", value)}</dict></plist>`;
        expect(parseDefaults(xml)).toEqual([{ key: "k", type: "STRING", value }]);
      }),
    );
  });
});

describe("the accessibility tree", () => {
  const [application] = parseNodes(fixture("controls.json"));

  it("becomes roles and flags", () => {
    const [toggle, slider, pin, city, pay, blank, bar] = toElement(application, boundsOf(application)).children;
    expect(toggle).toMatchObject({ role: "switch", label: "Sound", checkable: true, checked: true });
    expect(slider).toMatchObject({ role: "slider", value: "0" });
    expect(pin).toMatchObject({ role: "field", password: true, hint: "PIN" });
    expect(city).toMatchObject({ role: "field", hint: "City", focused: true });
    expect([pin.text, city.text]).toEqual([undefined, undefined]);
    expect(pay).toMatchObject({ role: "button", disabled: true, bounds: { left: 8.5, right: 108.75 } });
    expect(blank).toMatchObject({ role: "group", className: "" });
    expect(bar.role).toBe("bar");
  });

  it("is read from the flat form too", () => {
    const { children, ...root } = application;
    expect(applicationOf([root, ...children])).toEqual(application);
  });
});

it("maps a point to a query and back, in every pose", () => {
  const fixedSize = { width: 402, height: 874 };
  const poses = [fixedSize, { width: 874, height: 402 }].flatMap((size) =>
    possiblePoses({ size, fixedSize, panel: fixedSize }),
  );
  const coordinate = fc.integer({ min: 0, max: 402 });
  fc.assert(
    fc.property(fc.constantFrom(...poses), coordinate, coordinate, (pose, x, y) => {
      expect(fromQuery(pose, toQuery(pose, { x, y }))).toEqual({ x: expect.closeTo(x), y: expect.closeTo(y) });
    }),
  );
});

it.each([
  [{ AppleKeyboards: ["en_US@sw=QWERTY;hw=Automatic", "emoji@sw=Emoji", "com.example.keys"] }, true, 4, 25],
  [{ AppleKeyboards: ["en_US@hw=US;sw=QWERTY"] }, true, 4, 25],
  [{ AppleLanguages: ["en-US"] }, true, 4, 25],
  [{ AppleKeyboards: ["en_GB@sw=QWERTY;hw=Automatic"] }, false, 4, 25],
  [{ AppleKeyboards: ["de_DE@sw=QWERTZ-German;hw=Automatic"] }, false, 4, 25],
  [{ AppleKeyboards: ["fr_FR@sw=AZERTY-French;hw=Automatic"] }, false, 20, 25],
  [{ AppleKeyboards: ["en_US@sw=QWERTY;hw=French"] }, false, 20, 25],
  [{ AppleKeyboards: ["en_US@sw=QWERTY;hw=Dvorak"] }, false, 4, 55],
  [{ AppleLanguages: ["fr-FR"] }, false, 20, 25],
  [{ AppleKeyboards: ["en_US@sw=QWERTY", "fr_FR@sw=AZERTY-French"] }, false, undefined, 25],
  [{}, false, undefined, 25],
])("knows the keys of %j", (settings, us, a, v) => {
  expect(layoutOf(settings)).toEqual({ us, a, v });
});
