import { once } from "node:events";
import { connect, isIP } from "node:net";
import type { Duplex } from "node:stream";
import { z } from "zod";
import type { NamedRunnerConfig } from "../../../../protocol/config/ios.js";
import { errnoOf, messageOf } from "../../../../protocol/errors.js";
import { type Context, within } from "../../../runtime/context.js";
import type { Device, Driver, DriverSetup, ReportedDevice } from "../../driver.js";
import { Refresher } from "../shared/refresher.js";
import { WDA_CAPABILITIES, WDA_PATH } from "./capabilities.js";
import { parseAnswer } from "./client.js";
import { openWda } from "./device.js";
import { RunnerHttp } from "./http.js";
import { type Runner, type RunnerPort, Unreachable } from "./runner.js";
import { askStatus } from "./status.js";

const STATUS_TIMEOUT_MS = 10_000;

const deviceInfo = z.record(z.string(), z.unknown());

function runnerAt({ name, url: address, mjpegPort }: NamedRunnerConfig): Runner {
  const url = new URL(address);
  const label = `The WebDriverAgent ${name} at ${address}`;
  const host = url.hostname.replace(/^\[|\]$/g, "");

  async function open(which: RunnerPort, { signal }: Context): Promise<Duplex> {
    const secure = which === "http" && url.protocol === "https:";
    const port = which === "mjpeg" ? mjpegPort : Number(url.port) || (secure ? 443 : 80);
    const servername = isIP(host) ? undefined : host;
    const socket = secure ? (await import("node:tls")).connect({ host, port, servername }) : connect({ host, port });
    try {
      await once(socket.setNoDelay(), secure ? "secureConnect" : "connect", { signal });
      return socket;
    } catch (error) {
      socket.on("error", () => {}).destroy();
      const why = signal.aborted ? "no answer" : (errnoOf(error) ?? messageOf(error));
      const key = which === "mjpeg" ? "mjpegPort" : "url";
      const cure = `Start it, or correct its ${key} in ios.webDriverAgents.`;
      throw new Unreachable(`${label} cannot be reached on port ${port} (${why}). ${cure}`, error);
    }
  }

  return { label, url, connect: open, use: async () => () => {}, rest() {}, async close() {} };
}

/** The one device of a WebDriverAgent that its user runs. Listing it opens no session. */
export class NamedRunnerDriver implements Driver {
  readonly name: string;
  readonly #runner: Runner;
  readonly #refresher: Refresher;
  readonly #http: RunnerHttp;
  #report: (devices: ReportedDevice[]) => void = () => {};
  #last: ReportedDevice;

  constructor(
    private readonly setup: DriverSetup,
    config: NamedRunnerConfig,
  ) {
    const { name, url } = config;
    this.name = `wda@${name}`;
    this.#runner = runnerAt(config);
    this.#refresher = new Refresher(setup, `the WebDriverAgent ${name}`, (ctx) => this.#list(ctx));
    this.#http = new RunnerHttp(this.#runner, this.#refresher.background);
    this.#last = {
      deviceId: name,
      identity: url,
      name,
      host: new URL(url).host,
      platform: "ios",
      kind: "iphone",
      osVersion: "",
      state: "offline",
      automation: { path: WDA_PATH },
      capabilities: WDA_CAPABILITIES.namedRunner,
    };
  }

  track(report: (devices: ReportedDevice[]) => void): void {
    this.#report = report;
    this.#refresher.start();
  }

  refresh(ctx: Context): Promise<void> {
    return this.#refresher.refresh(ctx);
  }

  open(): Device {
    const { client, operations, rest, close } = openWda(this.#runner, this.setup);
    async function describe(ctx: Context) {
      const route = "/wda/device/info";
      const told = parseAnswer(deviceInfo, await client.callWithoutSession("GET", route, undefined, ctx), route);
      return { properties: Object.fromEntries(Object.entries(told).map(([key, value]) => [key, String(value)])) };
    }
    return {
      operations: { ...operations, describe },
      // Unlike /status, this waits its turn behind a request that is stuck.
      probe: async (ctx) => void (await client.callWithoutSession("GET", "/wda/locked", undefined, ctx)),
      rest,
      close,
    };
  }

  async stop(): Promise<void> {
    await this.#refresher.stop();
    this.#http.close();
  }

  async #list(ctx: Context): Promise<void> {
    const { problem: _problem, ...known } = this.#last;
    try {
      const limit = { timeoutMs: STATUS_TIMEOUT_MS, what: this.#runner.label };
      const { os, ios } = await within(ctx, limit, (step) => askStatus(this.#http, step));
      const kind = ios?.simulatorVersion ? "simulator" : "iphone";
      this.#last = { ...known, kind, osVersion: os.version, state: "booted" };
    } catch (error) {
      ctx.signal.throwIfAborted();
      this.#last = { ...known, state: "offline", problem: messageOf(error) };
    }
    this.#report([this.#last]);
  }
}
