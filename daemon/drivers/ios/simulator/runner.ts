import { randomInt } from "node:crypto";
import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { Operations } from "../../operations.js";
import { simctlScreenshot } from "../simctl/screenshot.js";
import type { SimulatorRef } from "../simctl/simctl.js";
import { WDA_ON_SIMULATOR } from "../wda/capabilities.js";
import type { WdaDevice } from "../wda/device.js";
import type { RunnerHost } from "../wda/launch.js";
import type { SimulatorAutomation } from "./automation.js";

/** Below the ports that macOS and Linux hand out by themselves. */
const PORTS = { from: 22_000, to: 32_000 };
const PORT_TRIES = 20;

async function connectTo(port: number, { signal }: Context): Promise<Socket> {
  const socket = connect({ host: "127.0.0.1", port, noDelay: true });
  await once(socket, "connect", { signal }).catch((error: unknown) => {
    socket.on("error", () => {}).destroy();
    throw error;
  });
  return socket;
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer();
  const listening = once(server.listen(port, "127.0.0.1"), "listening");
  return listening.then(
    () => once(server.close(), "close").then(() => true),
    () => false,
  );
}

/** Simulators share the Mac's ports, so each runner gets a pair of its own. */
export function simulatorHost(
  { udid, simctl }: SimulatorRef,
  awaitUsable: (ctx: Context) => Promise<void>,
): RunnerHost {
  return {
    udid,
    args: simctl.set ? [`-DVTSimulatorSetLocation=${simctl.set}`] : [],
    connect: connectTo,
    async address(ctx) {
      // xcodebuild would boot one that has been shut down.
      await awaitUsable(ctx);
      for (let tries = 0; tries < PORT_TRIES; tries++) {
        const http = 2 * randomInt(PORTS.from / 2, PORTS.to / 2);
        if ((await isFree(http)) && (await isFree(http + 1))) return { http, mjpeg: http + 1, onlyLoopback: true };
      }
      throw new HandsetError(
        "device_not_ready",
        `No port from ${PORTS.from} to ${PORTS.to} is free for WebDriverAgent.`,
      );
    },
  };
}

/** A simulator's operations, with WebDriverAgent's in place of the companion's whenever that is the choice. */
export function withWda(
  own: Partial<Operations>,
  wda: WdaDevice & Pick<Operations, "updateService">,
  simulator: SimulatorRef & { automation: SimulatorAutomation },
): Partial<Operations> {
  const { automation } = simulator;
  const byWda = {
    ...wda.operations,
    updateService: wda.updateService,
    // With no runner there are no bounds either, so a picture without a scale will do.
    screenshot: (ctx: Context) =>
      wda.operations.screenshot(ctx).catch((error: unknown) => {
        if (!hasCode(error, "device_not_ready", "missing_program")) throw error;
        return simctlScreenshot(simulator, ctx);
      }),
  };
  const chosen = [...WDA_ON_SIMULATOR, "screenshot" as const].filter((name) => name !== "streamJpeg");
  const choosing = chosen.map((name) => [
    name,
    async (...args: unknown[]) => {
      await automation.checked(args.at(-1) as Context);
      return Reflect.apply((automation.wdaReason ? undefined : own[name]) ?? byWda[name], undefined, args);
    },
  ]);
  return { ...own, ...Object.fromEntries(choosing), streamJpeg: byWda.streamJpeg };
}
