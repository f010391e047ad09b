// Chromium as the WebView of an Android double, whose native tree has nothing of the page.

import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream";
import { startAndroidRig } from "../android/index.js";
import { launchBrowser } from "../browser.js";
import { sparePort } from "../ports.js";
import { serveInput } from "./touchscreen.js";

const APP = "dev.handset.sample";
const PID = 4242;
const SOCKET = `webview_devtools_remote_${PID}`;
const DENSITY = 2.5;
const FRAME = { left: 40, top: 300, width: 1000, height: 1750 };
const KEYS = { enter: "Enter", backspace: "Backspace", tab: "Tab" };

const UNIX_SOCKETS = `Num       RefCount Protocol Flags    Type St Inode Path
0000000000000000: 00000002 00000000 00010000 0001 01 20101 @jdwp-control
0000000000000000: 00000002 00000000 00010000 0001 01 20102 @stetho_${APP}_devtools_remote
0000000000000000: 00000003 00000000 00000000 0001 03 20103 @webview_devtools_remote_77
`;
const LISTENING = `0000000000000000: 00000002 00000000 00010000 0001 01 20104 @${SOCKET}\n`;

function hierarchy(inner: string) {
  const node = (name: string, bounds: string, more = "", children = "") =>
    `<node class="${name}" package="${APP}" enabled="true" bounds="${bounds}" ${more}>${children}</node>`;
  const { left, top, width, height } = FRAME;
  const view = node("android.webkit.WebView", `[${left},${top}][${left + width},${top + height}]`, "", inner);
  const title = node("android.widget.TextView", "[40,150][600,250]", 'text="Native title"');
  return `<hierarchy rotation="0">${node("android.widget.FrameLayout", "[0,0][1080,2400]", "", title + view)}</hierarchy>`;
}

/** Chromium's own server, with the `description` that a WebView adds to its listing. */
async function serveDevTools(port: number, view: object) {
  const server = createServer(async (request, response) => {
    const targets = await (await fetch(`http://127.0.0.1:${port}${request.url}`)).json();
    response.end(JSON.stringify(targets.map((target) => ({ ...target, description: JSON.stringify(view) }))));
  });
  server.on("upgrade", ({ url, headers }, socket) => {
    const chromium = connect(port, "127.0.0.1");
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    chromium.write(`GET ${url} HTTP/1.1\r\n${lines.join("")}\r\n`);
    pipeline(socket, chromium, socket, () => {});
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

export async function startAndroidWebView() {
  const port = await sparePort();
  // A WebView has one process for all sites.
  const flags = [`--remote-debugging-port=${port}`, "--disable-site-isolation-trials"];
  const [rig, browser] = await Promise.all([startAndroidRig(), launchBrowser(flags)]);
  const { deviceId } = rig;
  const viewport = { width: FRAME.width / DENSITY, height: FRAME.height / DENSITY };
  const context = await browser.newContext({ viewport, deviceScaleFactor: DENSITY, isMobile: true, hasTouch: true });
  const page = await context.newPage();
  const engine = await context.newCDPSession(page);
  const dialogs = [];
  page.on("dialog", (dialog) => dialogs.push(dialog));

  const { left: screenX, top: screenY, width, height } = FRAME;
  const description = { attached: true, visible: true, empty: false, screenX, screenY, width, height };
  const devTools = await serveDevTools(port, description);
  const taps = [];
  const inView = ({ x, y }) => ({ x: (x - FRAME.left) / DENSITY, y: (y - FRAME.top) / DENSITY });
  const socketPath = join(rig.folder, "web-view.sock");
  const input = await serveInput(socketPath, {
    async tap(point) {
      taps.push(point);
      // Chromium multiplies an injected touch by the page's zoom, which a finger on the glass knows nothing of.
      const { scale } = (await engine.send("Page.getLayoutMetrics")).cssVisualViewport;
      const { x, y } = inView(point);
      // The end of a touch that opens a dialog is acknowledged only once that has closed.
      const opened = page.waitForEvent("dialog").catch(() => {});
      await Promise.race([page.touchscreen.tap(x / scale, y / scale), opened]);
    },
    stroke: ({ from, to }) =>
      engine.send("Input.dispatchMouseEvent", {
        type: "mouseWheel",
        ...inView(from),
        deltaX: (from.x - to.x) / DENSITY,
        deltaY: (from.y - to.y) / DENSITY,
      }),
    type: (text) => page.keyboard.type(text),
    key: (name) => page.keyboard.press(KEYS[name]),
    selectAll: () => page.keyboard.press("ControlOrMeta+a"),
  });

  function write(path: string, content: string) {
    mkdirSync(dirname(rig.file(deviceId, path)), { recursive: true });
    writeFileSync(rig.file(deviceId, path), content);
  }
  const view = {
    rig,
    browser,
    engine,
    taps,
    description,
    setInspectable: (isOn: boolean) => write("/proc/net/unix", UNIX_SOCKETS + (isOn ? LISTENING : "")),
    /** `inner` is what the native tree has of the page. Null shows the app's own screen. */
    showNative: (inner: string | null = "") =>
      rig.fault(deviceId, { capture: inner === null ? null : hierarchy(inner) }),
    open: async (url: string) => void (await page.goto(url)),
    evaluate: (script: string) => page.evaluate(script),
    dismissDialog: async () => (dialogs.pop() ?? (await page.waitForEvent("dialog"))).dismiss(),
    async stop() {
      for (const server of [input, devTools]) server.close();
      await Promise.all([browser.close(), rig.stop()]);
    },
  };
  write(`/proc/${PID}/cmdline`, `${APP}\0`);
  view.setInspectable(true);
  await Promise.all([rig.expose(deviceId, SOCKET, devTools.address().port), rig.showWebView(deviceId, socketPath)]);
  await view.showNative();
  return view;
}
