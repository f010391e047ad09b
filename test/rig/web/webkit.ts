// Debian's WebKitGTK, with one page. Its inspector takes one client, so the test and the debugger share this connection.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import { findNeeded } from "../../../scripts/needs.mjs";
import { until } from "../android/adb-server.js";
import { makeScratch } from "../paths.js";
import { sparePort } from "../ports.js";

/** Between a debugger's own ids and handset's. */
const OWN_IDS = { first: 500_000_000, last: 600_000_000 };

async function startDisplay() {
  const child = spawn(findNeeded("Xvfb"), ["-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const [number] = await once(child.stdout, "data");
  return { child, name: `:${String(number).trim()}` };
}

export async function startWebKit(url: string) {
  const [display, port, home] = [await startDisplay(), await sparePort(), makeScratch("webkit")];
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    DISPLAY: display.name,
    NO_AT_BRIDGE: "1",
    GIO_USE_PROXY_RESOLVER: "dummy",
    WEBKIT_INSPECTOR_HTTP_SERVER: `127.0.0.1:${port}`,
    WEBKIT_DISABLE_COMPOSITING_MODE: "1",
  };
  const args = ["--enable-developer-extras=true", url];
  const browser = spawn(findNeeded("MiniBrowser"), args, { env, stdio: "ignore" });
  const path = await until("WebKit to list its page", async () => {
    const listing = await fetch(`http://127.0.0.1:${port}/`).then((response) => response.text(), String);
    return /\/socket\/\d+\/\d+\/WebPage/.exec(listing)?.[0];
  });

  const answers = new Map();
  let [lastId, socket, target, listener] = [OWN_IDS.first, undefined, undefined, undefined];
  function receive(text: string) {
    const { id, method, params, error } = JSON.parse(text);
    if (method === "Target.targetCreated" && params.targetInfo.type === "page" && !params.targetInfo.isProvisional) {
      target = params.targetInfo.targetId;
    }
    if (method === "Target.didCommitProvisionalTarget") target = params.newTargetId;
    if (method === "Target.targetDestroyed") for (const answer of answers.values()) answer({});
    const inner = method === "Target.dispatchMessageFromTarget" ? JSON.parse(params.message) : { id, error };
    if (!(inner.id > OWN_IDS.first && inner.id < OWN_IDS.last)) listener?.(text);
    else if (inner.result || inner.error) answers.get(inner.id)?.(inner);
  }
  let connected: Promise<unknown> = Promise.resolve();
  /** Each debugger gets a connection that has been told nothing yet. */
  function reconnect(next?: (text: string) => void) {
    listener = undefined;
    connected = connected.then(async () => {
      // WebKit says nothing to a connection that comes before it has let go of the last one.
      for (let patienceMs = 500; patienceMs < 30_000; patienceMs *= 2) {
        if (socket && socket.readyState !== WebSocket.CLOSED) {
          await new Promise((resolve) => socket.once("close", resolve).close());
          await sleep(patienceMs / 10);
        }
        for (const answer of answers.values()) answer({});
        [target, listener] = [undefined, next];
        socket = new WebSocket(`ws://127.0.0.1:${port}${path}`).on("error", () => {});
        socket.on("message", (data) => receive(String(data)));
        for (const end = Date.now() + patienceMs; !target && Date.now() < end; ) await sleep(10);
        if (target) return;
      }
      throw new Error("WebKit did not announce its page.");
    });
  }
  reconnect();

  /** Undefined when the page was replaced before it answered. */
  async function evaluate(expression: string) {
    await connected;
    const id = ++lastId;
    const message = JSON.stringify({ id, method: "Runtime.evaluate", params: { expression, returnByValue: true } });
    socket.send(JSON.stringify({ id, method: "Target.sendMessageToTarget", params: { targetId: target, message } }));
    const { result } = await new Promise((resolve) => answers.set(id, resolve));
    answers.delete(id);
    return result?.result.value;
  }
  return {
    evaluate,
    reconnect,
    send: (text: string) => void connected.then(() => socket.send(text)),
    async stop() {
      socket.terminate();
      browser.kill("SIGKILL");
      display.child.kill();
      await once(display.child, "exit");
      rmSync(home, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
