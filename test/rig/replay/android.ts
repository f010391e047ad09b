import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { text } from "node:stream/consumers";
import { PACKET } from "../../../daemon/drivers/android/adb/shell.js";
import { askAdb, ISOLATION, startAdbServer, until } from "../android/adb-server.js";
import { serveAdb } from "../android/adbd.js";
import { shellPacket } from "../android/services.js";
import { makeScratch } from "../paths.js";
import { sparePort } from "../ports.js";
import { blankPicture, type Script } from "./script.js";

const NOT_RECORDED = { status: 127, stderr: "The recording has no answer to this.\n" };

/** A device that answers from a recording, behind a real adb server. */
export async function replayAndroid(script: Script) {
  const onDeviceServer = createHttpServer(async (request, response) => {
    const sent = await text(request);
    const input = sent ? JSON.parse(sent) : undefined;
    const found = script.take({ via: "http", request: `${request.method} ${request.url}`, input });
    if (found && !found.answer) return void response.destroy();
    const { status, body } = found?.answer ?? { status: 500, body: { value: { message: NOT_RECORDED.stderr } } };
    // With its length, as the real server sends it.
    Object.assign(response, { statusCode: status }).end(JSON.stringify(body));
  });
  onDeviceServer.keepAliveTimeout = 0;

  /** The commands that were still running when the recording ended. Stopping the server ends them. */
  const running = new Set<Duplex>();
  const exit = (stream: Duplex, status: number) => stream.end(shellPacket(PACKET.exit, Buffer.from([status])));

  async function serve(service: string, stream: Duplex) {
    stream.on("error", () => {}).resume();
    if (service.includes("am force-stop io.appium")) for (const each of running) running.delete(each) && exit(each, 0);
    const { answer } = script.take({ via: "adb", request: service }) ?? { answer: NOT_RECORDED };
    if (!answer) return void running.add(stream);
    const { stdout = "", stderr = "", status, picture } = answer;
    if (service.startsWith("exec:")) return void stream.end(picture ? await blankPicture(picture) : stdout + stderr);
    if (stdout) stream.write(shellPacket(PACKET.stdout, Buffer.from(stdout)));
    if (stderr) stream.write(shellPacket(PACKET.stderr, Buffer.from(stderr)));
    exit(stream, status);
  }

  const adbd = createServer((socket) =>
    serveAdb(socket, "device", (service) => (stream) => {
      if (service.startsWith("tcp:")) onDeviceServer.emit("connection", stream);
      else void serve(service, stream);
    }),
  );
  await once(adbd.listen(0, "127.0.0.1"), "listening");
  const deviceId = `127.0.0.1:${adbd.address().port}`;
  const folder = makeScratch("adb");
  const port = await sparePort();
  const killServer = await startAdbServer(port, folder);
  await askAdb(port, `host:connect:${deviceId}`);
  await until("the recorded device", async () => (await askAdb(port, "host:devices"))?.includes("\tdevice"));

  const triedServer = script.exchanges.some(({ request }) => /pm path .*io\.appium/.test(request));
  return {
    deviceId,
    env: { ANDROID_ADB_SERVER_PORT: String(port), ANDROID_AVD_HOME: folder, ...ISOLATION },
    config: {
      android: { fastPath: { emulators: triedServer, phones: triedServer } },
      programs: { emulator: join(folder, "emulator") },
    },
    async stop() {
      await killServer();
      adbd.close();
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
