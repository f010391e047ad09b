import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { composeScreen } from "../../../daemon/drivers/android/screen/compose.js";
import { findHierarchy, parseHierarchy } from "../../../daemon/drivers/android/screen/hierarchy.js";
import { applicationOf, boundsOf, parseNodes, toElement } from "../../../daemon/drivers/ios/screen/accessibility.js";
import { interpret } from "../../../daemon/drivers/ios/screen/interpret.js";
import { elementAt, reach } from "../../../daemon/screen/hit.js";
import { layoutOf } from "../../../daemon/screen/layout.js";
import { findMatches, likeliest, selectorFor } from "../../../daemon/screen/match.js";
import { outlineOf } from "../../../daemon/screen/outline.js";
import { RefTable } from "../../../daemon/screen/refs.js";
import { descend } from "../../../daemon/screen/tree.js";
import { corpusPath, describeCorpus, readCorpus } from "../../rig/needs.js";

function read(path: string) {
  const captured = readCorpus(path);
  if (path.endsWith(".xml")) {
    return composeScreen(parseHierarchy(findHierarchy(captured)), {
      metrics: { width: 1080, height: 2424, density: 2.625 },
    });
  }
  const application = applicationOf(parseNodes(captured));
  const root = toElement(application, boundsOf(application));
  const size = { width: root.bounds.right, height: root.bounds.bottom };
  return interpret(root, { size, fixedSize: size, panel: size, rotation: 0, undone: 0 }).screen;
}

function captures() {
  return ["android/uiautomator", "android/uiautomator2-source", "ios/accessibility"]
    .flatMap((folder) => readdirSync(corpusPath(folder)).map((name) => `${folder}/${name}`))
    .filter((path) => !/unreadable|point/.test(path))
    .map((path) => ({ path, screen: read(path) }));
}

/** With refs as long as a busy daemon's. */
function outline(screen) {
  let next = 10_000;
  return outlineOf(layoutOf(screen), () => `e${next++}`);
}

describeCorpus("captured screens", () => {
  it("fit the big map's answer in 4.5 kB", () => {
    const answer = JSON.stringify({ success: true, outline: outline(read("android/uiautomator/map-compose-big.xml")) });
    expect(Buffer.byteLength(answer)).toBeLessThanOrEqual(4500);
  });

  it("lose no visible label and no control", () => {
    for (const { path, screen } of captures()) {
      const shown = outline(screen);
      const withLines = new Set(layoutOf(screen).items.map(({ node }) => node.element));
      for (const each of descend(screen.roots)) {
        const { left, top, right, bottom } = each.bounds;
        if (right <= left || bottom <= top || top >= screen.height) continue;
        for (const label of [each.password ? "" : each.text, each.label]
          .map((words) => words?.trim())
          .filter(Boolean)) {
          expect(shown.includes(label) || shown.includes(JSON.stringify(label)), `${path}: ${label}`).toBe(true);
        }
        if (each.clickable || each.longClickable || each.checkable) expect(withLines.has(each), path).toBe(true);
      }
      expect(shown).not.toContain("•••");
    }
  });

  it("keep every ref from one read to the next, each for one element", () => {
    for (const { path, screen } of captures()) {
      const table = new RefTable();
      let next = 1;
      const [first, second] = [screen, structuredClone(screen)].map(layoutOf).map((layout) => {
        table.see(layout);
        return layout.items.map((item) => table.refOf(item, () => next++));
      });
      expect(second, path).toEqual(first);
      expect(new Set(first.map((ref) => table.lookUp(ref)).filter(Boolean)).size, path).toBe(first.length);
    }
  });

  it("have a selector for each named thing that finds it again, and a point on each control that hits it", () => {
    for (const { path, screen } of captures()) {
      const layout = layoutOf(screen);
      for (const item of layout.items.filter(({ names, kind }) => names.length > 0 && kind === "control")) {
        const { element } = item.node;
        const selector = selectorFor(screen, element);
        const matches = findMatches(layout, selector);
        const found = selector.index === undefined ? likeliest(matches, selector) : [matches[selector.index]];
        expect(
          found.map((node) => node.item === item),
          `${path}: ${item.names}`,
        ).toEqual([true]);
        const reached = reach(layout, item.node);
        expect(reached.state, `${path}: ${item.names}`).not.toBe("covered");
        if (reached.state !== "ready" || !element.clickable) continue;
        const hit = elementAt(screen, reached.point);
        expect([...descend([element])].includes(hit), `${path}: ${item.names}`).toBe(true);
      }
    }
  });

  it.each([
    ["android/uiautomator/map-compose-big.xml", "2,424 results", 540, 2060],
    ["android/uiautomator/leading-status-line.xml", "Create an account", 539, 1339],
    ["android/uiautomator/react-native-settings.xml", "MAC GATEWAY OPS", 540, 1764],
    ["android/uiautomator/flutter-file-tree.xml", "README.md", 540, 2281],
    ["android/uiautomator/compose-form-emoji.xml", "🔊 Listen", 433, 1406],
    ["android/uiautomator/compose-single-quoted.xml", "Start Measurement", 584, 1193],
    ["android/uiautomator/launcher-all-apps.xml", "Calendar", 166, 901],
    ["android/uiautomator/compose-chat-cjk.xml", "美国首都在哪里", 864, 606],
    ["android/uiautomator/compose-empty-field.xml", "Local Agent", 196, 128],
    ["android/uiautomator/webview-dashboard.xml", "Homework Dashboard", 478, 143],
    ["android/uiautomator2-source/launcher-home.xml", "Thu, Aug 21", 223, 233],
    ["android/uiautomator2-source/settings-top.xml", "Battery", 270, 1070],
    ["android/uiautomator2-source/settings-date-ja.xml", "タイムゾーン", 551, 1242],
    ["android/uiautomator2-source/anr-dialog.xml", "Close app", 540, 1082],
    ["ios/accessibility/idb-nested-form.json", "Tap Me", 201.2, 427.8],
    ["ios/accessibility/idb-nested-controls.json", "Decrement", 104, 215],
    ["ios/accessibility/simuse-nested-settings-ja.json", "戻る", 38, 100],
    ["ios/accessibility/simuse-nested-keyboard-ja.json", "戻る", 28, 84],
  ])("tap %s's %s at its centre", (path, text, x, y) => {
    const layout = layoutOf(read(path));
    const [node] = findMatches(layout, { text });
    expect(reach(layout, node).point).toEqual({ x, y });
  });
});
