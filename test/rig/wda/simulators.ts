import { once } from "node:events";
import { createServer } from "node:net";
import type { Mac } from "../ios/mac.js";
import { WdaDouble } from "./runner.js";
import { type Destination, testFailure } from "./xcodebuild.js";

/** A runner on a simulator listens on the Mac's own ports, and goes with its simulator. */
export function simulatorsOf(mac: Mac): Destination[] {
  return [...mac.simulators.values()].map((simulator) => ({
    udid: simulator.udid,
    set: simulator.set,
    isPhone: false,
    async run(process, listening) {
      const { env } = process;
      const { player, osVersion, model } = simulator;
      const wda = new WdaDouble(player, { simulator: true, osVersion, scale: model.density, env });
      const port = await wda.listen(Number(env.USE_PORT)).catch(() => {
        throw testFailure(`Unable to start web server on port ${env.USE_PORT}`);
      });
      const mjpeg = createServer((socket) => wda.serveMjpeg(socket)).on("error", () => {});
      mjpeg.listen(Number(env.MJPEG_SERVER_PORT), "127.0.0.1");
      listening(port);
      await Promise.race([process.gone, wda.shutDown, once(simulator, "shutdown")]);
      mjpeg.close();
      await wda.stop();
    },
  }));
}
