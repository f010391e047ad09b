import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { Duplex } from "node:stream";
import { buffer } from "node:stream/consumers";
import { webInputDelivered } from "../web/touchscreen.js";
import { ALREADY_REGISTERED, connectAutomation, Idleness } from "./automation.js";
import { INPUT_FORBIDDEN, pressKeyCode } from "./commands/input.js";
import type { FakeDevice } from "./device.js";
import { elementRoutes, refuse } from "./elements.js";
import { sourceXml } from "./hierarchy.js";
import { pictureOf } from "./picture.js";
import type { DeviceCommand, Io } from "./shims.js";
import { performActions } from "./w3c-actions.js";

export const SERVER_APP = "io.appium.uiautomator2.server";

const RUNNER = `${SERVER_APP}.test/androidx.test.runner.AndroidJUnitRunner`;
/** How long it lists a toast, however long that shows. */
const TOAST_MS = 3500;
export const SERVER_PORT = 6790;
const MAX_BODY_BYTES = 64 * 1024;

/** The `log.tag.*` properties. */
const logLevels = new Map<string, string>();

/** The routes under a session, as appium-uiautomator2-server's handlers behave. */
function sessionRoutes(device: FakeDevice, idleness: Idleness, settings) {
  const { player } = device;
  const untilIdle = () => idleness.wait(settings.waitForIdleTimeout);
  let heard = { text: "", until: 0 };
  const injecting = (inject) => (body) => {
    if (device.faults.inputForbidden) throw refuse(500, "unknown error", INPUT_FORBIDDEN);
    return inject(body);
  };
  return {
    "POST /appium/settings": (body) => void Object.assign(settings, body.settings),
    async "GET /source"() {
      await webInputDelivered(device.player);
      if (device.faults.capture) return device.faults.capture;
      await untilIdle();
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
    "POST /back": injecting(() => player.pressButton("back")),
    "GET /screenshot": async () => (await pictureOf(device)).toString("base64"),
    "GET /appium/device/info": () => ({
      apiVersion: String(device.apiLevel),
      displayDensity: device.screen.dpi,
      realDisplaySize: `${player.scene().width}x${player.scene().height}`,
    }),
    "DELETE ": () => void setImmediate(() => device.stopServer()),
    ...elementRoutes(device, settings, untilIdle),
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
  const idleness = new Idleness(device);

  async function route(method: string, fullUrl: string, body) {
    const url = fullUrl.replace(/^\/wd\/hub/, "");
    const [, id, fullPath = url] = /^\/session\/([^/]+)(.*)$/.exec(url) ?? [];
    const elementId = /^\/element\/([^/]+)\//.exec(fullPath)?.[1];
    const path = elementId ? fullPath.replace(elementId, ":id") : fullPath;
    device.requests.push(`${method} ${path}`);
    device.timeline.push({ time: Date.now(), call: `${method} ${path}` });
    await device.spend("requests", `${method} ${path}`);
    if (device.faults.serverDiesOn && path.endsWith(device.faults.serverDiesOn)) return device.stopServer();
    if (url === "/status") return { ready: true, message: "UiAutomator2 Server is ready to accept commands" };
    if (url === "/session" && body.capabilities) {
      session = { id: randomUUID(), routes: sessionRoutes(device, idleness, { waitForIdleTimeout: 10_000 }) };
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
  device.ports.set(SERVER_PORT, (stream) => {
    streams.add(stream.on("close", () => streams.delete(stream)));
    server.emit("connection", stream);
  });
  return () => {
    device.ports.delete(SERVER_PORT);
    idleness.stop();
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
    let close = () => {};
    const open = () => {
      close = listen(device);
    };
    const startMs = device.setup.latencies?.serverStart;
    const starting = startMs ? setTimeout(open, startMs) : void open();
    const stopped = new AbortController();
    const disconnect = connectAutomation("server", io);
    device.stopServer = () => {
      device.stopServer = () => {};
      clearTimeout(starting);
      disconnect();
      close();
      stopped.abort();
    };
    await once(stopped.signal, "abort");
  }
  out("INSTRUMENTATION_RESULT: shortMsg=Process crashed.\nINSTRUMENTATION_CODE: 0\n");
}
