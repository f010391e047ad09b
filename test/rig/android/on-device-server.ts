import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { Duplex } from "node:stream";
import { buffer } from "node:stream/consumers";
import { ALREADY_REGISTERED, connectAutomation, waitForIdle } from "./automation.js";
import { INPUT_FORBIDDEN, pressKeyCode } from "./commands/input.js";
import type { FakeDevice } from "./device.js";
import { type Node, rootsOf, sourceXml } from "./hierarchy.js";
import type { DeviceCommand, Io } from "./shims.js";
import { performActions } from "./w3c-actions.js";

export const SERVER_APP = "io.appium.uiautomator2.server";

const RUNNER = `${SERVER_APP}.test/androidx.test.runner.AndroidJUnitRunner`;
/** How long it lists a toast, however long that shows. */
const TOAST_MS = 3500;
const PORT = 6790;
const MAX_BODY_BYTES = 64 * 1024;

const refuse = (status: number, error: string, message: string) => Object.assign(new Error(message), { status, error });

/** The `log.tag.*` properties. */
const logLevels = new Map<string, string>();

const allOf = (nodes: Node[]): Node[] => nodes.flatMap((node) => [node, ...allOf(node.children)]);

/** The first view that has all these attributes, front window first. */
function find(device: FakeDevice, wanted: Record<string, string>) {
  const found = allOf(rootsOf(device, device.player.scene())).find(({ attributes }) =>
    Object.entries(wanted).every(([name, value]) => String(attributes[name]) === value),
  );
  if (!found) throw refuse(404, "no such element", "An element could not be located on the page");
  return found.view;
}

/** Of XPath it knows `//*[@a="b" and …]`. */
function parseXpath(selector: string) {
  const tests = /^\/\/\*\[(.*)\]$/.exec(selector)?.[1].split(" and ");
  const pairs = tests?.map((test) => /^@([\w-]+)="((?:[^"]|"")*)"$/.exec(test));
  if (!pairs?.every(Boolean)) throw refuse(400, "invalid selector", `The double cannot evaluate ${selector}`);
  return Object.fromEntries(pairs.map(([, name, value]) => [name, value.replaceAll('""', '"')]));
}

/** Accessibility's set-text action. It sends no keys, so a full box does not pass the rest to the next. */
function setText({ player, faults }: FakeDevice, view, { text, replace }) {
  if (view.role !== "field" || !view.focused || faults.refusesSetText) {
    const message = `Cannot set the element to '${text}'. Did you interact with the correct element?`;
    throw refuse(400, "invalid element state", message);
  }
  if (replace && player.focusedText) player.clearText();
  if (text) player.type(text.slice(0, view.source?.spec.maxLength));
  if (text.endsWith("\\n")) player.pressKey("enter");
}

/** The routes under a session, as appium-uiautomator2-server's handlers behave. */
function sessionRoutes(device: FakeDevice, settings) {
  const { player } = device;
  const elements = new Map<string, object>();
  let heard = { text: "", until: 0 };
  const injecting = (inject) => (body) => {
    if (device.faults.inputForbidden) throw refuse(500, "unknown error", INPUT_FORBIDDEN);
    return inject(body);
  };
  return {
    "POST /appium/settings": (body) => void Object.assign(settings, body.settings),
    async "GET /source"() {
      if (device.faults.capture) return device.faults.capture;
      await waitForIdle(device, 500, settings.waitForIdleTimeout);
      const allSelected = player.received.entries.at(-1)?.type === "selectAll";
      const scene = await player.read();
      if (scene.toast) heard = { text: scene.toast.text, until: performance.now() - scene.toast.ageMs + TOAST_MS };
      const toast = performance.now() < heard.until ? heard.text : "";
      return sourceXml(device, scene, { allWindows: settings.enableMultiWindows, allSelected, toast });
    },
    "POST /actions": injecting((body) => performActions(device, body)),
    "POST /appium/device/press_keycode": injecting(({ keycode, metastate }) =>
      pressKeyCode(player, keycode, metastate),
    ),
    "POST /keys": (body) => setText(device, find(device, { focused: "true" }), body),
    "POST /element"({ strategy, selector }) {
      if (strategy !== "xpath") throw refuse(400, "invalid selector", `The double has no strategy '${strategy}'`);
      const id = randomUUID();
      elements.set(id, find(device, parseXpath(selector)));
      return { ELEMENT: id, "element-6066-11e4-a52e-4f735466cecf": id };
    },
    "POST /element/:id/value"(body, id) {
      if (!elements.has(id)) throw refuse(404, "no such element", `The element identified by '${id}' is not present`);
      setText(device, elements.get(id), body);
    },
    // From Android 10 an app that is not in front is told that the clipboard is empty.
    "POST /appium/device/get_clipboard": () =>
      Buffer.from(device.apiLevel < 29 ? player.apps.clipboard : "").toString("base64"),
    "POST /appium/device/set_clipboard"({ content }) {
      player.apps.clipboard = Buffer.from(content, "base64").toString();
    },
  };
}

function listen(device: FakeDevice) {
  let session: { id: string; routes } | undefined;

  function route(method: string, url: string, body) {
    const [, id, fullPath = url] = /^\/session\/([^/]+)(.*)$/.exec(url) ?? [];
    const elementId = /^\/element\/([^/]+)\//.exec(fullPath)?.[1];
    const path = elementId ? fullPath.replace(elementId, ":id") : fullPath;
    device.requests.push(`${method} ${path}`);
    if (device.faults.serverDiesOn && path.endsWith(device.faults.serverDiesOn)) return device.stopServer();
    if (url === "/status") return { ready: true, message: "UiAutomator2 Server is ready to accept commands" };
    if (url === "/session" && body.capabilities) {
      session = { id: randomUUID(), routes: sessionRoutes(device, { waitForIdleTimeout: 10_000 }) };
      return { ...body, sessionId: session.id };
    }
    if (id !== session?.id) throw refuse(404, "invalid session id", `The session identified by ${id} is not known`);
    const handler = session.routes[`${method} ${path}`];
    if (!handler) throw refuse(404, "unknown command", "The requested resource could not be found");
    return handler(body, elementId);
  }

  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body || body.length > MAX_BODY_BYTES) return request.destroy();
    let value;
    try {
      value = (await route(request.method, request.url, body.length > 0 ? JSON.parse(body.toString()) : {})) ?? null;
    } catch ({ status = 500, error = "unknown error", message, stack }) {
      response.statusCode = status;
      value = { error, message, stacktrace: stack };
      if (logLevels.get("log.tag.appium") !== "S") device.logd.write({ tag: "appium", level: "error", message });
    }
    device.settle();
    response
      .setHeader("content-type", "application/json")
      .end(JSON.stringify({ sessionId: session?.id ?? "None", value }));
  });
  const streams = new Set<Duplex>();
  device.ports.set(PORT, (stream) => {
    streams.add(stream.on("close", () => streams.delete(stream)));
    server.emit("connection", stream);
  });
  return () => {
    device.ports.delete(PORT);
    for (const stream of streams) stream.destroy();
  };
}

const isRegistered = (device: FakeDevice) =>
  device.has(SERVER_APP) && device.has(`${SERVER_APP}.test`) && !device.faults.serverUnlistedFor;

export const serverCommands: Record<string, DeviceCommand> = {
  setprop: ([name, value]) => void logLevels.set(name, value),

  "pm list instrumentation"(_args, { device, out }) {
    if (isRegistered(device)) out(`instrumentation:${RUNNER} (target=${SERVER_APP})\n`);
    else if (device.faults.serverUnlistedFor) device.faults.serverUnlistedFor--;
  },
};

/** `am instrument`. The server goes on when `am` is killed, and ends only when its package is stopped. */
export async function instrument(_args: string[], io: Io) {
  const { device, out } = io;
  if (!isRegistered(device)) {
    out(`INSTRUMENTATION_FAILED: ${RUNNER}\n`);
    return 1;
  }
  device.stopServer();
  if (device.faults.automationHeld) return out(`${ALREADY_REGISTERED}\n`);
  if (device.faults.serverDiesOn !== "start") {
    const close = listen(device);
    const stopped = new AbortController();
    const disconnect = connectAutomation("server", io);
    device.stopServer = () => {
      device.stopServer = () => {};
      disconnect();
      close();
      stopped.abort();
    };
    await once(stopped.signal, "abort");
  }
  out("INSTRUMENTATION_RESULT: shortMsg=Process crashed.\nINSTRUMENTATION_CODE: 0\n");
}
