import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findHierarchy } from "../../daemon/drivers/android/screen/hierarchy.js";
import type { Bench } from "./report.js";

const NODES = 170;
const CAPTURE = "android/uiautomator/map-compose-big.xml";
/** Under a root and a list, each with a title, a subtitle and a button. */
const ROWS = Array.from({ length: (NODES - 2) / 4 }, (_, row) => row);

/** A text that both Android trees and the iOS one show. */
export const LANDMARK = "2,424 results";
const titleOf = (row: number) => (row === 0 ? LANDMARK : `Listing ${row}`);

/** Gives the tree with another text each time, so that no read is the same as one before it. */
export function changing(tree: string) {
  let count = 0;
  return () => tree.replace(LANDMARK, `${LANDMARK} ${++count}`);
}

function generatedXml() {
  const node = (kind: string, [left, top, right, bottom]: number[], { text = "", id = "", children = "" }) =>
    `<node index="0" text="${text}" resource-id="${id && `com.example.homes:id/${id}`}" class="android.widget.${kind}" ` +
    `package="com.example.homes" content-desc="" checkable="false" checked="false" clickable="${kind === "Button"}" ` +
    'enabled="true" focusable="false" focused="false" scrollable="false" long-clickable="false" password="false" ' +
    `selected="false" bounds="[${left},${top}][${right},${bottom}]"${children ? `>${children}</node>` : " />"}`;
  const rows = ROWS.map((row) => {
    const [top, bottom] = [100 + row * 50, 150 + row * 50];
    const children =
      node("TextView", [0, top, 400, bottom], { text: titleOf(row), id: "title" }) +
      node("TextView", [400, top, 800, bottom], { text: `${row + 2} rooms`, id: "subtitle" }) +
      node("Button", [800, top, 1080, bottom], { text: "Save", id: "save" });
    return node("LinearLayout", [0, top, 1080, bottom], { children });
  });
  const list = node("ListView", [0, 100, 1080, 2300], { id: "list", children: rows.join("") });
  const root = node("FrameLayout", [0, 0, 1080, 2400], { children: list });
  return `<?xml version='1.0' encoding='UTF-8' standalone='yes' ?><hierarchy rotation="0">${root}</hierarchy>`;
}

export function androidTree(bench: Bench) {
  const corpus = process.env.HANDSET_CORPUS;
  const xml = corpus ? readFileSync(join(corpus, CAPTURE), "utf8") : generatedXml();
  const source = corpus ? `the real capture ${CAPTURE}` : "generated, since HANDSET_CORPUS is not set";
  bench.note(`The Android tree is ${source}: ${NODES} nodes, ${Math.round(findHierarchy(xml).length / 1024)} KiB.`);
  return xml;
}

/** The corpus has no iOS tree of this size. */
export function iosTree(bench: Bench) {
  const node = (type: string, [x, y, width, height]: number[], AXLabel: string | null, children = []) => ({
    ...{ type, subrole: null, AXLabel, AXValue: null, AXUniqueId: null, title: null, placeholder: null },
    ...{ frame: { x, y, width, height }, enabled: true, focused: false, traits: [], pid: 4242, children },
  });
  const rows = ROWS.map((row) => {
    const y = 60 + row * 19;
    return node("Cell", [0, y, 402, 19], null, [
      node("StaticText", [0, y, 150, 19], titleOf(row)),
      node("StaticText", [150, y, 150, 19], `${row + 2} rooms`),
      node("Button", [300, y, 102, 19], "Save"),
    ]);
  });
  const json = JSON.stringify([
    node("Application", [0, 0, 402, 874], " ", [node("Table", [0, 60, 402, 814], null, rows)]),
  ]);
  bench.note(`The iOS tree is generated: ${NODES} nodes, ${Math.round(json.length / 1024)} KiB.`);
  return json;
}
