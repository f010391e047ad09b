import { type Command, Option } from "commander";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import type { LeaseRequest, WaiterInfo } from "../../../protocol/methods/sessions.js";
import { action } from "../frame/action.js";
import type { Cli } from "../frame/cli.js";
import { command, type LazyCommand } from "../frame/command.js";
import { EXIT, usageError } from "../frame/exit.js";
import { formatDuration, table } from "../frame/format.js";
import { toolCommand } from "../frame/tool-command.js";
import { parseDuration } from "../frame/values.js";

export function addDevicesCommands(program: Command): void {
  toolCommand(program, "devices", {
    tool: "listDevices",
    summary: "List devices, and who holds each",
    examples: ["handset devices", "handset devices --platform ios --json"],
    list: {
      field: "devices",
      empty: "No devices. `handset doctor` says what is missing, and `handset demo` shows handset on virtual ones.",
      columns: {
        id: (device) => device.deviceId,
        name: (device) => device.name,
        os: (device) => `${device.platform} ${device.osVersion}`.trim(),
        kind: (device) => device.kind,
        worker: (device) => device.worker,
        host: ({ host, worker }) => (host === worker ? undefined : host),
        state: (device) => device.state,
        status: (device) => `${device.poolStatus}${device.active ? ", active" : ""}`,
        holder: ({ holder }) => holder?.owner ?? holder?.sessionId,
        user: ({ holder }) => holder?.user,
        automation: ({ automation }) => automation?.path,
        note: (device) => device.problem ?? device.note ?? device.automation?.reason,
        capabilities: (device) => device.capabilities?.join(" "),
      },
    },
  });

  command(program, "sessions", "List the leases, and who waits for one", ["handset sessions"])
    .runs("daemon/listSessions")
    .action(action(listSessions));

  withLeaseFlags(
    command(program, "acquire", "Lease a device and print the session's id. Waits in line when all are taken.", [
      "export HANDSET_SESSION=$(handset acquire --platform ios)",
      'handset acquire --name "17 pro" --os-version 26 --ttl 10m --json',
    ])
      .runs("daemon/acquireSession")
      .summary("Lease a device, and print the session's id"),
  ).action(action(acquire));

  command(program, "release [session]", "Give a leased device back", [
    "handset release  # the lease in HANDSET_SESSION",
    "handset release nightly-ios",
  ])
    .runs("daemon/releaseSession")
    .action(
      action(async (cli, named: string | undefined) => {
        const sessionId = named ?? cli.target.sessionUuid;
        if (!sessionId)
          throw usageError("Name the session to release, or set HANDSET_SESSION. `handset sessions` lists them.");
        const result = await cli.request("daemon/releaseSession", { sessionId });
        await cli.print(result, () => result.message);
        if (!cli.json && sessionId === process.env.HANDSET_SESSION) {
          cli.note("HANDSET_SESSION still names it, until you `unset HANDSET_SESSION`.");
        }
      }),
    );

  withLeaseFlags(
    command(
      program,
      "with <command...>",
      "Lease a device for as long as a command runs. The command gets HANDSET_SESSION and HANDSET_DEVICE_ID.",
      ["handset with --platform android -- ./smoke-test.sh"],
    ).summary("Lease a device for as long as a command runs"),
  ).action(action(runWithLease));

  toolCommand(program, "boot [id-or-name]", {
    tool: "startDevice",
    summary: "Boot a simulator or emulator",
    examples: ['handset boot "iPhone 17 Pro"', "handset boot Pixel_9 --timeout 10m"],
    flags: { name: false, device: false, timeoutMs: false },
    prepare: async ({ args, words }, cli) => ({ ...args, ...(await idOrName(cli, words[0])) }),
  });
  toolCommand(program, "shutdown [id-or-name]", {
    tool: "killDevice",
    summary: "Shut a simulator or emulator down",
    examples: ["handset shutdown emulator-5554"],
    flags: { name: false, device: false },
    prepare: ({ words }, cli) => idOrName(cli, words[0]),
  });
  toolCommand(program, "use [id-or-name]", {
    tool: "setActiveDevice",
    summary: "Choose the device for commands that name none",
    examples: ["handset use emulator-5554"],
    flags: { name: false },
    prepare: ({ words }, cli) => idOrName(cli, words[0]),
  });
}

async function idOrName(cli: Cli, word: string | undefined): Promise<{ deviceId?: string; name?: string }> {
  if (word === undefined) return {};
  const { devices } = await cli.tool("listDevices");
  return devices.some(({ deviceId }) => deviceId === word) ? { deviceId: word } : { name: word };
}

async function listSessions(cli: Cli): Promise<void> {
  const result = await cli.request("daemon/listSessions");
  const held = () =>
    table(result.sessions, {
      session: (session) => session.sessionId,
      device: (session) => session.assignedDevice,
      name: (session) => session.deviceName,
      owner: (session) => session.owner,
      user: (session) => session.user,
      "last action": (session) => session.lastAction,
      "expires in": (session) => formatDuration(session.remainingMs),
    });
  const waiting = () =>
    table(result.waiting, {
      place: (waiter) => waiter.position,
      waiting: (waiter) => waiter.sessionId,
      owner: (waiter) => waiter.owner,
      wants: describeWants,
      preparing: (waiter) => waiter.preparing,
      for: (waiter) => formatDuration(Math.max(Date.now() - waiter.since, 0)),
    });
  await cli.print(result, () => [held(), waiting()].filter(Boolean).join("\n\n"));
  if (!cli.json && result.sessions.length + result.waiting.length === 0) cli.note("No device is leased.");
}

function describeWants({ wants }: WaiterInfo): string {
  return Object.values(wants).filter(Boolean).join(" ") || "any device";
}

type LeaseFlags = Pick<LeaseRequest, "name" | "osVersion" | "owner" | "reset" | "trace"> & { ttl?: number };

function withLeaseFlags(target: LazyCommand): Command {
  return target.defer(() =>
    target
      .spells({ ttlMs: "--ttl" })
      .option("--name <text>", "a device's name or type, such as 17pro")
      .option("--os-version <version>", "such as 18 or 18.4")
      .option("--ttl <duration>", "how long the lease lasts after its last use", parseDuration)
      .option("--owner <text>", "who holds it, as others will be told")
      .addOption(new Option("--reset <how>", "erase gives a freshly erased simulator").choices(["none", "erase"]))
      .option("--trace", "keep a trace of the session's calls"),
  );
}

function leaseRequest(cli: Cli, { ttl, ...flags }: LeaseFlags): LeaseRequest {
  // Scripts that inherit one HANDSET_SESSION and each acquire must not end up sharing a device.
  const sessionId = cli.typedSession;
  return { ...flags, sessionId, ttlMs: ttl, platform: cli.options.platform, deviceId: cli.options.device };
}

async function acquire(cli: Cli, flags: LeaseFlags): Promise<void> {
  const { idempotencyKey } = cli.options;
  const session = await cli.request("daemon/acquireSession", leaseRequest(cli, flags), { idempotencyKey });
  await cli.print(session, () => session.sessionId);
  const lasts = formatDuration(session.ttlMs);
  if (!cli.json)
    cli.note(`Leased ${session.deviceName} (${session.assignedDevice}) until ${lasts} after its last use.`);
}

async function runWithLease(cli: Cli, [program = "", ...args]: string[], flags: LeaseFlags) {
  const [{ spawn }, { constants }] = await Promise.all([import("node:child_process"), import("node:os")]);
  const request = leaseRequest(cli, { owner: [program, ...args].join(" ").slice(0, 80), ...flags });
  const lease = await cli.client.acquire(request, cli.callOptions);
  cli.clearProgress();
  cli.signal.throwIfAborted();
  const child = spawn(program, args, {
    stdio: "inherit",
    env: { ...process.env, HANDSET_SESSION: lease.sessionId, HANDSET_DEVICE_ID: lease.deviceId },
  });
  // A terminal sends Ctrl-C to the command itself, and a second one would cut its clean-up short.
  cli.signal.addEventListener("abort", () => {
    if (cli.signal.reason !== EXIT.interrupted || !process.stdin.isTTY) child.kill();
  });
  process.exitCode = await new Promise<number>((resolve, reject) => {
    child.once("exit", (code, signal) => resolve(signal ? 128 + constants.signals[signal] : (code ?? EXIT.failed)));
    child.once("error", (error) => {
      reject(
        new HandsetError("missing_program", `Could not run ${program}: ${messageOf(error)}. Check its name and PATH.`),
      );
    });
  });
}
