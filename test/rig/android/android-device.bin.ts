// One Android device as a process. Its argument is the path of a DeviceSetup in JSON.

import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect, createServer, type Socket } from "node:net";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream";
import { json } from "node:stream/consumers";
import { loadApp } from "../../../daemon/drivers/virtual/app/index.js";
import { showWebView } from "../web/touchscreen.js";
import { askAdb } from "./adb-server.js";
import { serveAdb } from "./adbd.js";
import { COMMANDS } from "./commands/index.js";
import { apkPath } from "./commands/package.js";
import { createConsole } from "./console.js";
import { FakeDevice } from "./device.js";
import { SERVER_APP, SERVER_PORT } from "./on-device-server.js";
import type { DeviceSetup } from "./options.js";
import { servicesOf } from "./services.js";
import { installShims } from "./shims.js";

const setup: DeviceSetup = JSON.parse(readFileSync(process.argv[2], "utf8"));
const controlPath = join(setup.folder, "control.sock");
for (const stale of [controlPath, join(setup.folder, "bin")]) rmSync(stale, { recursive: true, force: true });

const device = new FakeDevice(setup, await loadApp(setup.appFile));
await installShims(device, COMMANDS);

if (setup.serverInstalled !== false) {
  const { SERVER_APK_PATH, TEST_APK_PATH } = await import("appium-uiautomator2-server");
  for (const [appId, apk] of [
    [SERVER_APP, SERVER_APK_PATH],
    [`${SERVER_APP}.test`, TEST_APK_PATH],
  ]) {
    const path = device.file(apkPath(appId));
    mkdirSync(dirname(path), { recursive: true });
    if (!existsSync(path)) symlinkSync(apk, path);
    device.otherPackages.add(appId);
  }
}

async function listen(server, port = 0): Promise<number> {
  await once(server.listen(port, "127.0.0.1"), "listening");
  return server.address().port;
}

let connection = setup.connection ?? "device";
const hosts = new Set<Socket>();
let openOnHost: ReturnType<typeof serveAdb>;
const adbdPort = await listen(
  createServer((socket) => {
    if (connection === "unplugged") return socket.destroy();
    hosts.add(socket.on("close", () => hosts.delete(socket)));
    // adbd's listeners end with the connection that asked for them.
    device.reversed.clear();
    openOnHost = serveAdb(socket, connection, servicesOf(device));
  }),
);
const consolePort = setup.kind === "phone" ? undefined : await listen(createConsole(device, exit), setup.consolePort);
const serial = consolePort ? `emulator-${consolePort}` : `127.0.0.1:${adbdPort}`;

device.disconnect = () => {
  for (const socket of hosts) socket.destroy();
};

/** Closing each stream hangs up on its command, so none outlives the device. */
function exit() {
  connection = "unplugged";
  device.disconnect();
  setTimeout(() => process.exit(0), 20);
}

/** As an emulator does, it announces itself, since the private server scans for nothing. */
async function attach() {
  if (hosts.size > 0) return;
  // The server keeps a network device that dropped as offline, and would retry it only after seconds.
  if (!consolePort) await askAdb(setup.adbPort, `host:disconnect:${serial}`);
  if (connection === "unplugged") return;
  void askAdb(setup.adbPort, `host:connect:${consolePort ? `emu:${consolePort},${adbdPort}` : serial}`);
}

const controls = {
  serial: () => serial,
  exit,
  fault: (faults) => void Object.assign(device.faults, faults),
  connect(wanted) {
    connection = wanted;
    device.disconnect();
  },
  received: () => device.player.received.entries,
  trace: () => ({
    calls: device.calls,
    commands: device.commands,
    running: [...device.running],
    requests: device.requests,
    console: device.consoleLines,
    frameTimes: device.frameTimes,
    timeline: device.timeline,
  }),
  forget() {
    device.player.received.clear();
    const { calls, commands, requests, consoleLines, frameTimes, timeline } = device;
    for (const list of [calls, commands, requests, consoleLines, frameTimes, timeline]) list.length = 0;
  },
  state: () => ({
    screen: device.player.screen(),
    focusedText: device.player.focusedText,
    clipboard: device.player.apps.clipboard,
    settings: Object.fromEntries(device.settings),
    appearance: device.player.appearance,
    statusBar: device.player.statusBar,
    location: device.player.apps.location,
    media: device.player.media.entries,
    pin: device.fingerprint.pin,
    serverRunning: device.automation === "server",
    serverListening: device.ports.has(SERVER_PORT),
  }),
  log(lines) {
    for (const line of lines) device.logd.write(line);
  },
  expose({ devicePort, port }) {
    device.ports.set(devicePort, (stream) => pipeline(stream, connect(port, "127.0.0.1"), stream, () => {}));
  },
  async dial(devicePort) {
    const service = device.reversed.get(`tcp:${devicePort}`);
    const stream = service && (await openOnHost(service));
    return stream ? String((await once(stream, "data"))[0]) : null;
  },
  lock({ pin, finger }) {
    device.fingerprint.pin = pin;
    device.fingerprint.enroll(finger);
  },
  showWebView: (socketPath) => showWebView(device.player, socketPath),
  untilStill: () => device.untilStill(),
  stopServer: () => device.stopServer(),
  play({ path, args }) {
    const names = path.split(".");
    const owner = names.slice(0, -1).reduce((object, name) => object[name], device.player);
    return owner[names.at(-1)](...args);
  },
};

createHttpServer(async (request, response) => {
  const { argument } = await json(request);
  try {
    response.end(JSON.stringify({ result: await controls[request.url.slice(1)](argument) }));
  } catch (error) {
    response.end(JSON.stringify({ error: error.message }));
  }
}).listen(controlPath);

process.on("SIGTERM", exit);
await attach();
setInterval(() => {
  try {
    process.kill(setup.ownerPid, 0);
  } catch {
    void askAdb(setup.adbPort, "host:kill").then(exit);
  }
  void attach();
}, 200);
