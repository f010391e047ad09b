import { readFile, writeFile } from "node:fs/promises";
import { join, parse, resolve } from "node:path";
import { makeFolders } from "../../../../host/make-folders.js";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { Wanted } from "../../../../protocol/methods/sessions.js";
import type { Appearance } from "../../../../protocol/models/device-state.js";
import type { ListedDevice } from "../../../../protocol/tools/devices.js";
import type { Cli } from "../../frame/cli.js";
import { usageError } from "../../frame/exit.js";
import { fileNamer } from "../../frame/file-names.js";
import { readStdin } from "../../frame/input.js";
import { type CaptureJob, captureDevice, type Shot } from "./capture.js";
import { MARK, renderHtml, renderMarkdown, summarize } from "./render.js";
import { readScenarios } from "./scenarios.js";

export interface GalleryOptions {
  on?: string[];
  all?: boolean;
  appearance: Appearance | "both" | "current";
  format: "html" | "markdown";
  output: string;
  app?: string;
  wait: number;
}

/** A device to lease, or the caller's own lease, with the name that the gallery gives it. */
interface Choice {
  label: string;
  wanted: Wanted;
  sessionUuid?: string;
}

async function chooseDevices(cli: Cli, { on = [], all }: GalleryOptions): Promise<Choice[]> {
  const { platform, deviceId, sessionUuid } = cli.target;
  if (all && on.length > 0) throw usageError("Give --all or --on, not both.");
  const { devices } = await cli.tool("listDevices");
  const own = devices.find(({ holder }) => sessionUuid !== undefined && holder?.sessionId === sessionUuid);
  const exactly = (device: ListedDevice): Choice => ({
    label: devices.some((other) => other !== device && other.name === device.name && other.state === "booted")
      ? `${device.name} (${device.deviceId})`
      : device.name,
    wanted: { deviceId: device.deviceId },
    // Waiting in line for a device that the caller holds would never end.
    sessionUuid: device === own ? sessionUuid : undefined,
  });
  const named = (text: string): Choice => {
    const device = devices.find((each) => each.deviceId === text) ?? (own?.name === text ? own : undefined);
    return device ? exactly(device) : { label: text, wanted: { name: text, platform } };
  };
  if (all) {
    const running = devices.filter(({ state, kind }) => state === "booted" && kind !== "phone" && kind !== "iphone");
    if (running.length > 0) return running.map(exactly);
    throw new HandsetError("no_device", "No simulator or emulator is running. Boot some, or name them with --on.");
  }
  if (on.length > 0) return [...new Set(on)].map(named);
  if (sessionUuid) await cli.request("daemon/sessionInfo", { sessionId: sessionUuid });
  const usual = own ?? (deviceId ? undefined : devices.find(({ active }) => active));
  return [usual ? exactly(usual) : deviceId ? named(deviceId) : { label: "Any device", wanted: { platform } }];
}

async function prepareFolder(folder: string, page: string): Promise<void> {
  const existing = await readFile(page, "utf8").catch(() => MARK);
  if (!existing.includes(MARK))
    throw usageError(`${page} exists, and is not a gallery. Choose another folder with --output.`);
  await makeFolders(folder).catch((error: unknown) => {
    throw usageError(`The folder ${folder} cannot be made (${messageOf(error)}). Choose another with --output.`);
  });
}

export async function runGalleryCommand(cli: Cli, file: string, options: GalleryOptions): Promise<void> {
  const nameScenario = fileNamer("screen");
  const source = file === "-" ? { name: "stdin", content: await readStdin(cli.signal) } : file;
  const scenarios = (await readScenarios(source)).map((each) => ({ ...each, stem: nameScenario(each.name) }));
  const appearances = (
    { both: ["light", "dark"], light: ["light"], dark: ["dark"], current: [undefined] } satisfies Record<
      string,
      CaptureJob["appearances"]
    >
  )[options.appearance];
  const choices = await chooseDevices(cli, options);
  const folder = resolve(options.output);
  const page = join(folder, options.format === "html" ? "index.html" : "index.md");
  await prepareFolder(folder, page);

  const progress = {
    message: "Taking screenshots",
    done: 0,
    total: choices.length * scenarios.length * appearances.length,
  };
  const job: CaptureJob = {
    client: cli.client,
    options: { signal: cli.signal, timeoutMs: cli.options.timeout },
    folder,
    scenarios,
    appearances,
    appId: options.app,
    waitMs: options.wait,
    onShot: () => cli.progress({ ...progress, done: ++progress.done }),
  };

  const nameDevice = fileNamer("device");
  const refusals: unknown[] = [];
  // Each device is leased by itself, so a pool with fewer free devices than were asked for serves them in turn.
  const leaseAndCapture = async ({ label, wanted, sessionUuid }: Choice): Promise<Shot[]> => {
    const stem = wanted.deviceId || wanted.name ? nameDevice(label) : undefined;
    if (sessionUuid && wanted.deviceId)
      return captureDevice(job, { label, stem: stem ?? "", sessionUuid, deviceId: wanted.deviceId });
    const lease = await cli.client.acquire({ ...wanted, owner: "handset screenshots" }, cli.callOptions);
    try {
      const { sessionId, deviceId } = lease;
      const name = wanted.deviceId ? label : (await cli.request("daemon/sessionInfo", { sessionId })).deviceName;
      return await captureDevice(job, {
        label: name,
        stem: stem ?? nameDevice(name),
        sessionUuid: sessionId,
        deviceId,
      });
    } finally {
      await lease.release().catch(() => {});
    }
  };
  const devices = await Promise.all(
    choices.map((choice) =>
      leaseAndCapture(choice).catch(async (failure: unknown) => {
        refusals.push(failure);
        const missed = { device: choice.label, error: await cli.reword(messageOf(failure)) };
        return scenarios.flatMap(({ name }) =>
          appearances.map((appearance): Shot => ({ scenario: name, appearance, ...missed })),
        );
      }),
    ),
  );
  cli.signal.throwIfAborted();
  if (refusals.length === choices.length) throw refusals[0];

  const render = options.format === "html" ? renderHtml : renderMarkdown;
  await writeFile(
    page,
    render({ title: file === "-" ? "Screenshots" : parse(file).name, scenarios, appearances, devices }),
  );
  const shots = devices.flat();
  const message = `${summarize(shots)}: ${page}`;
  const reasons = new Set(shots.flatMap(({ device, error }) => (error ? [`${device}: ${error}`] : [])));
  if (reasons.size > 0) {
    throw new HandsetError("action_failed", [message, ...[...reasons].slice(0, 10)].join("\n"), {
      details: { gallery: page, shots },
    });
  }
  await cli.print({ success: true, gallery: page, shots }, () => message);
}
