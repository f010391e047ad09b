import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { binOf, makeScratch } from "../paths.js";
import { sparePort } from "../ports.js";
import { askAdb, ISOLATION, startAdbServer, until } from "./adb-server.js";
import { emulatorScript } from "./emulator.js";
import type { LogLine } from "./logd.js";
import type { Connection, DeviceOptions, Faults } from "./options.js";

export { writeApk } from "./apk.js";

export interface AndroidRigOptions {
  /** How many emulators, or what each device is. One emulator by default. */
  devices?: number | DeviceOptions[];
  /** What they play: the path of an app file, or its content. It is installed, and not launched. */
  app?: string | object;
  /** AVDs that are shut down, and that the `emulator` double can boot. One named Broken fails to. */
  avds?: string[];
  /** False has the driver read with `uiautomator dump` and act with `input`. */
  fastPath?: boolean;
  /** The consoles want this token, and name its file, which is outside the daemon's home. */
  consoleToken?: string;
}

function control(folder: string, name: string, argument?: unknown) {
  return new Promise((resolve, reject) => {
    const options = { socketPath: join(folder, "control.sock"), path: `/${name}`, method: "POST", agent: false };
    const answered = (response) =>
      json(response).then(({ result, error }) => (error ? reject(new Error(error)) : resolve(result)), reject);
    request(options, answered).on("error", reject).end(JSON.stringify({ argument }));
  });
}

/** A real adb server on a private port, with devices attached. Give `env` and `config` to `startDaemon`. */
export async function startAndroidRig(options: AndroidRigOptions = {}) {
  const { devices = 1, avds = [], app, fastPath = true, consoleToken } = options;
  const folder = makeScratch("adb");
  const port = await sparePort();
  const appFile = typeof app === "object" ? join(folder, "app.json") : app;
  if (typeof app === "object") writeFileSync(appFile, JSON.stringify(app));
  const consoleTokenFile = join(folder, ".emulator_console_auth_token");
  if (consoleToken) writeFileSync(consoleTokenFile, consoleToken);
  /** By serial, and for AVDs by name. */
  const folders = new Map<string, string>();
  const children = new Map<string, () => Promise<unknown>>();
  let made = 0;

  function prepare(name: string, device: DeviceOptions) {
    const setup = {
      avd: name,
      ...device,
      folder: join(folder, name),
      adbPort: port,
      appFile,
      consoleToken,
      consoleTokenFile,
    };
    mkdirSync(setup.folder);
    writeFileSync(join(setup.folder, "setup.json"), JSON.stringify({ ...setup, ownerPid: process.pid }));
    return setup.folder;
  }

  const emulator = join(folder, "emulator");
  if (avds.length > 0) writeFileSync(emulator, emulatorScript(folder, avds), { mode: 0o755 });
  for (const name of avds) {
    folders.set(name, prepare(name, {}));
    writeFileSync(join(folder, `${name}.ini`), "avd.ini.encoding=UTF-8\ntarget=android-34\n");
  }

  const ask = (name: string) => (deviceId: string, argument?: unknown) =>
    control(folders.get(deviceId), name, argument);
  const stateOf = async (serial: string) =>
    new RegExp(`${serial}\t(\\w+)`).exec(await askAdb(port, "host:devices"))?.[1];
  const untilListed = (serial: string, connection: Connection = "device") =>
    until(`${serial} to be ${connection}`, async () => ((await stateOf(serial)) ?? "unplugged") === connection);
  let killServer = await startAdbServer(port, folder);

  const rig = {
    folder,
    port,
    env: {
      ANDROID_ADB_SERVER_PORT: String(port),
      ANDROID_AVD_HOME: folder,
      ...ISOLATION,
    },
    config: { android: { fastPath: { emulators: fastPath } }, programs: { emulator } },
    deviceIds: [] as string[],
    /** The first device. */
    get deviceId() {
      return rig.deviceIds[0];
    },
    /** The input that reached the app. */
    received: ask("received"),
    /** `{calls, commands, running, requests, console, frameTimes, timeline}`: adb services, shell commands, server routes and so on. */
    trace: ask("trace"),
    /** Empties `received` and `trace`. */
    forget: ask("forget"),
    /** `{screen, focusedText, clipboard, settings, appearance, statusBar, location, media, serverRunning}` */
    state: ask("state"),
    fault: (deviceId: string, faults: Faults) => ask("fault")(deviceId, faults),
    /** Calls a method of the device's Player, such as `apps.crash`. */
    play: (deviceId: string, path: string, ...args: unknown[]) => ask("play")(deviceId, { path, args }),
    log: (deviceId: string, ...lines: LogLine[]) => ask("log")(deviceId, lines),
    /** Has a port or an abstract socket of the device lead to a server of the test's, on loopback. */
    expose: (deviceId: string, devicePort: number | string, port: number) =>
      ask("expose")(deviceId, { devicePort, port }),
    /** Connects to a port of the device's loopback as an app would. Gives the first words that come, or null. */
    dial: ask("dial"),
    /** Gives it its owner's `{pin, finger}`. */
    lock: ask("lock"),
    /** Sends the input to the web view on that socket, in place of the app. */
    showWebView: ask("showWebView"),
    /** Resolves once nothing slides or coasts. */
    untilStill: ask("untilStill"),
    /** Kills the on-device server, as the system may. */
    stopServer: ask("stopServer"),
    /** Where a path of the device is on this machine. */
    file: (deviceId: string, path: string) => join(folders.get(deviceId), "root", path),

    /** Drops the device's connection and makes another. Resolves once adb lists it so. */
    async connect(deviceId: string, connection: Connection) {
      await ask("connect")(deviceId, "unplugged");
      await untilListed(deviceId, "unplugged");
      await ask("connect")(deviceId, connection);
      await untilListed(deviceId, connection);
    },

    async add(device: DeviceOptions = {}) {
      const home = prepare(`Pixel_${++made}`, device);
      const child = spawn(process.execPath, [binOf("android-device"), join(home, "setup.json")], {
        env: { PATH: process.env.PATH },
        stdio: ["ignore", "ignore", "inherit"],
      });
      const exited = once(child, "exit");
      children.set(home, () => (child.kill() ? exited : Promise.resolve()));
      const serial: string = await until("a device to start", () => {
        if (child.exitCode !== null) throw new Error(`A device exited with ${child.exitCode}.`);
        return control(home, "serial").catch(() => undefined);
      });
      folders.set(serial, home);
      await untilListed(serial, device.connection);
      return serial;
    },

    async remove(deviceId: string) {
      await children.get(folders.get(deviceId))();
      await askAdb(port, `host:disconnect:${deviceId}`);
      await untilListed(deviceId, "unplugged");
    },

    /** A daemon that has this server as its own starts it again by itself. The devices come back either way. */
    killAdbServer: () => killServer(),
    async startAdbServer() {
      killServer = await startAdbServer(port, folder);
    },

    /** Stop the daemon first, or it starts the server again. */
    async stop() {
      await Promise.all([
        ...[...children.values()].map((kill) => kill()),
        ...avds.map((name) => ask("exit")(name).catch(() => {})),
      ]);
      await askAdb(port, "host:kill");
      await killServer();
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };

  try {
    const wanted = typeof devices === "number" ? Array.from({ length: devices }, () => ({})) : devices;
    rig.deviceIds = await Promise.all(wanted.map((device) => rig.add(device)));
  } catch (error) {
    await rig.stop();
    throw error;
  }
  return rig;
}
