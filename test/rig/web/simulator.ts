// WebKitGTK as the WKWebView of a simulator double. Its input is made by script, since the engine takes none remotely.
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { until } from "../android/adb-server.js";
import { startIosRig } from "../ios/index.js";
import { InspectorService } from "./inspector-service.js";
import { serveInput, showWebView } from "./touchscreen.js";
import { startWebKit } from "./webkit.js";

const SCREEN = { width: 402, height: 874 };
/** Where the page begins, under a bar of which neither the tree nor the protocol tells. */
const PAGE_TOP = 131;

const axNode = (type: string, [x, y, width, height]: number[], more = {}) => ({
  type,
  frame: { x, y, width, height },
  enabled: true,
  children: [],
  ...more,
});

/** As deep as a finger goes. */
const HIT = `(x, y) => {
  let hit = document.elementFromPoint(x, y);
  while (hit?.shadowRoot ?? hit?.contentDocument) {
    const { left, top } = hit.getBoundingClientRect();
    if (hit.contentDocument) [x, y] = [x - left - hit.clientLeft, y - top - hit.clientTop];
    const inner = (hit.shadowRoot ?? hit.contentDocument).elementFromPoint(x, y);
    if (inner === hit) break;
    hit = inner;
  }
  return hit;
}`;

export async function startSimulatorWebView(url: string) {
  const [rig, webKit] = await Promise.all([startIosRig(), startWebKit(url)]);
  const { deviceId } = rig;
  const service = new InspectorService(webKit, "dev.handset.sample");
  const inspectorSocket = join(rig.folder, "inspector.sock");
  const inspector = createServer(service.serve);
  await once(inspector.listen(inspectorSocket), "listening");

  let size = { scale: 1, height: 0 };
  const inPage = ({ x, y }) => `${x / size.scale}, ${(y - PAGE_TOP) / size.scale}`;
  const edit = (command: string, text = "") =>
    webKit.evaluate(`document.execCommand("${command}", false, ${JSON.stringify(text)})`);
  const taps = [];
  const socketPath = join(rig.folder, "web-view.sock");
  const input = await serveInput(socketPath, {
    async tap(point) {
      taps.push(point);
      const touch = `hit.focus(); hit.selectionStart &&= hit.value.length; setTimeout(() => hit.click())`;
      await webKit.evaluate(`{ const hit = (${HIT})(${inPage(point)}); ${touch} }`);
    },
    stroke: ({ from, to }) => webKit.evaluate(`scrollBy(0, ${(from.y - to.y) / size.scale})`),
    type: (text) => edit("insertText", text),
    key: (name) => (name === "enter" ? webKit.evaluate("document.activeElement.form.requestSubmit()") : edit("delete")),
    selectAll: () => edit("selectAll"),
    async at(point) {
      const describe = `(hit) => {
        if (!hit?.matches("button, a, input, h1, p")) return;
        const words = document.createRange();
        words.selectNodeContents(hit);
        const { x, y, width, height } = (hit.matches("h1, p") ? words : hit).getBoundingClientRect();
        return { label: hit.labels?.[0]?.innerText ?? hit.innerText, box: [x, y, width, height] };
      }`;
      const found = view.answersPointQueries && (await webKit.evaluate(`(${describe})((${HIT})(${inPage(point)}))`));
      if (!found) return undefined;
      const [x, y, width, height] = found.box.map((length) => length * size.scale);
      return axNode("Button", [x, y + PAGE_TOP, width, height], { AXLabel: found.label });
    },
  });

  const view = {
    rig,
    service,
    taps,
    answersPointQueries: true,
    evaluate: webKit.evaluate,
    /** Shows the same page on a phone whose runner has started, in a web view that it fills and that has no content. */
    showOnPhone({ lockdownd, player, wda }) {
      const frame = (y: number, height: number) =>
        `x="0" y="${y}" width="${SCREEN.width}" height="${Math.round(height)}"`;
      const node = (type: string, more: string, children = "") =>
        `<XCUIElementType${type} type="XCUIElementType${type}" enabled="true" visible="true" ${more}>${children}</XCUIElementType${type}>`;
      const webView = node("WebView", frame(PAGE_TOP, size.height));
      wda.source = node(
        "Application",
        `name="Sample" bundleId="dev.handset.sample" ${frame(0, SCREEN.height)}`,
        webView,
      );
      lockdownd.addService("com.apple.webinspector", service.serve);
      showWebView(player, socketPath);
    },
    async open(address: string) {
      await webKit.evaluate(`location = ${JSON.stringify(address)}`);
      const loaded = `location.href === ${JSON.stringify(address)} && document.readyState === "complete"`;
      const [title, width, height] = await until("the page to load", () =>
        webKit.evaluate(`${loaded} && [document.title, visualViewport.width, visualViewport.height]`),
      );
      size = { scale: SCREEN.width / width, height: (height * SCREEN.width) / width };
      service.setPage(title, address);
    },
    /** The three ways in which idb is reported to give a web view, and one that the page fills. Null shows the app. */
    showNative(form: "nothing" | "Group" | "ScrollArea" | "fitted" | null = "nothing") {
      const close = axNode("Button", [16, 62, 60, 30], { AXLabel: "Close" });
      const frame = form === "fitted" ? [0, PAGE_TOP, SCREEN.width, size.height] : [0, 0, SCREEN.width, SCREEN.height];
      const children = [close, ...(form === "nothing" ? [] : [axNode(form === "fitted" ? "WebView" : form, frame)])];
      const application = axNode("Application", [0, 0, SCREEN.width, SCREEN.height], { AXLabel: "Sample", children });
      return rig.set(deviceId, { capture: form && JSON.stringify([application]) });
    },
    async stop() {
      for (const server of [input, inspector]) server.close();
      await Promise.all([webKit.stop(), rig.stop()]);
    },
  };
  await Promise.all([rig.set(deviceId, { inspectorSocket }), rig.showWebView(deviceId, socketPath), view.showNative()]);
  return view;
}
