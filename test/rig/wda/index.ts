import { once } from "node:events";
import { createServer } from "node:net";
import { loadApp, Player } from "../../../daemon/drivers/virtual/app/index.js";
import { virtualApp } from "../../../protocol/virtual-app.js";
import { touchedViews } from "../ios/finger.js";
import { sparePort } from "../ports.js";
import { WdaDouble, type WdaOptions } from "./runner.js";

/** A phone in this process that plays an app file, or the sample app. */
export async function makePlayer(app?: string | object) {
  const installed = typeof app === "object" ? virtualApp.parse(app) : await loadApp(app);
  return new Player({ platform: "ios", width: 402, height: 874, hitTest: touchedViews, apps: [installed] });
}

/** A WebDriverAgent that its user runs, on a loopback port. Pass `env` and `config` to `startDaemon`. */
export async function startNamedRunner({
  app = undefined,
  name = "desk",
  ...options
}: WdaOptions & { app?; name? } = {}) {
  const player = await makePlayer(app);
  const wda = new WdaDouble(player, options);
  const port = await wda.listen(await sparePort());
  const mjpeg = createServer((socket) => wda.serveMjpeg(socket)).listen(0, "127.0.0.1");
  await once(mjpeg, "listening");
  const url = `http://127.0.0.1:${port}`;
  return {
    wda,
    player,
    port,
    url,
    deviceId: name,
    env: {},
    config: {
      ios: { webDriverAgents: [{ name, url, mjpegPort: mjpeg.address().port }] },
      programs: { xcrun: "/nonexistent/xcrun" },
    },
    async stop() {
      player.stop();
      mjpeg.close();
      await wda.stop();
    },
  };
}
