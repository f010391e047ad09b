import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { promisify } from "node:util";
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { CompanionService } from "../../../daemon/drivers/ios/idb/generated/idb_pb.js";
import { Exit, type Invocation } from "./invocation.js";
import type { Mac } from "./mac.js";
import { accessibilityRpcs } from "./rpcs/accessibility.js";
import { appRpcs } from "./rpcs/apps.js";
import { developerRpcs } from "./rpcs/developer.js";
import { diagnosticRpcs } from "./rpcs/diagnostics.js";
import { fileRpcs } from "./rpcs/files.js";
import { hidRpcs } from "./rpcs/hid.js";
import { type RpcCall, type Rpcs, refusal } from "./rpcs/rpc.js";
import { stateRpcs } from "./rpcs/state.js";
import { targetRpcs } from "./rpcs/target.js";
import { enter } from "./xcrun.js";

const rpcs: Rpcs = {
  ...targetRpcs,
  ...accessibilityRpcs,
  ...hidRpcs,
  ...appRpcs,
  ...fileRpcs,
  ...diagnosticRpcs,
  ...stateRpcs,
  ...developerRpcs,
};

/** Their handlers read the requests in two places, which is a fatal error in companion 1.5.2. */
const READ_TWICE = ["install", "push", "add_media", "record", "video_stream", "xctrace_record"];

const BUILD_DATES = { "1.1.8": "Aug 12 2022", "1.5.2": "Sep 1 2026", "1.7.8": "Dec 1 2026" };
export const KINDS = {
  unary: "unary",
  client_streaming: "clientStream",
  server_streaming: "serverStream",
  bidi_streaming: "bidi",
};
const CRASHED = 133;

function serve(server: Server, method, companion: Omit<RpcCall, "signal">) {
  const { crash, fragile } = companion;
  const { name, methodKind, input, output } = method;
  const streamsIn = methodKind === "client_streaming" || methodKind === "bidi_streaming";
  const handler = async (call, answer) => {
    const cancelled = new AbortController();
    call.on("cancelled", () => cancelled.abort());
    try {
      const fault = await companion.mac.enter({ name: `rpc ${name}`, deviceId: companion.simulator.udid });
      if (fault?.crash === "before" || (fragile && READ_TWICE.includes(name))) return crash();
      if (fault?.error) throw refusal(fault.status ?? "INTERNAL", fault.error);
      const request = streamsIn ? call.iterator({ destroyOnReturn: false }) : call.request;
      const result = await rpcs[name](request, { ...companion, signal: cancelled.signal });
      if (!answer) {
        for await (const reply of result) {
          if (!call.write(reply)) await once(call, "drain", { signal: cancelled.signal });
        }
      }
      if (fault?.crash === "after") crash();
      else if (answer) answer(null, result);
      else call.end();
    } catch (error) {
      const failure = { code: error.status ?? status.INTERNAL, details: error.message };
      if (answer) answer(failure);
      else call.emit("error", failure);
    }
  };
  const serialize = (reply) => Buffer.from(toBinary(output, create(output, reply)));
  server.register(
    `/idb.CompanionService/${name}`,
    handler,
    serialize,
    (bytes) => fromBinary(input, bytes),
    KINDS[methodKind],
  );
}

/** The two generations of grpc-swift word this differently. */
function refuseUnknown(server: Server, firstGeneration: boolean) {
  const path = "/idb.CompanionService/no_such_call";
  const details = firstGeneration ? `'${path}' is not implemented` : "Requested RPC isn't implemented by this server.";
  server.register(
    path,
    (_call, answer) => answer({ code: status.UNIMPLEMENTED, details }),
    Buffer.from,
    Buffer.from,
    "unary",
  );
}

/** Serves one device over gRPC for as long as its process lives. A TCP port is bound on loopback only. */
export async function idbCompanion(mac: Mac, process: Invocation) {
  const { args } = process;
  const flag = (name: string) => (args.includes(name) ? args[args.indexOf(name) + 1] : undefined);
  if (args.includes("--version")) {
    return `${JSON.stringify({ build_time: "09:41:00", build_date: BUILD_DATES[mac.companionVersion] })}\n`;
  }
  const deviceId = flag("--udid");
  await enter(mac, process, { name: "idb_companion", deviceId, args });
  const simulator = mac.simulators.get(deviceId);
  if (!simulator || simulator.set !== flag("--device-set-path")) {
    throw new Exit(1, `${deviceId} could not be resolved to any target in []\n`);
  }
  const socket = flag("--grpc-domain-sock");
  if (socket && Buffer.byteLength(socket) > 103) throw new Exit(1, "unixDomainSocketPathTooLong\n");
  if (socket) rmSync(socket, { force: true });
  const pem = flag("--tls-cert-path") && readFileSync(flag("--tls-cert-path"));
  const credentials = pem
    ? ServerCredentials.createSsl(null, [{ cert_chain: pem, private_key: pem }])
    : ServerCredentials.createInsecure();

  let end: (exit: number) => void;
  const ended = new Promise<number>((resolve) => {
    end = resolve;
  });
  // Channelz stays on: without it, forceShutdown leaves connections open.
  const server = new Server({ "grpc.max_receive_message_length": 16 * 1024 * 1024 });
  const session = { debugPort: flag("--debug-port") ?? "10881" };
  const companion = {
    mac,
    simulator,
    ...mac.traits,
    session,
    log: (line: string) => process.stderr(`${line}\n`),
    crash: () => end(CRASHED),
    gone: process.signal,
  };
  for (const method of CompanionService.methods) {
    if (rpcs[method.name]) serve(server, method, companion);
  }
  refuseUnknown(server, !companion.current);
  const address = socket ? `unix:${socket}` : `127.0.0.1:${flag("--grpc-port")}`;
  const port = await promisify(server.bindAsync.bind(server))(address, credentials);

  const record = { pid: process.pid, deviceId, args };
  const quit = () => end(0);
  mac.companions.add(record);
  if (flag("--terminate-offline")) simulator.once("shutdown", quit);
  for (const event of [process.gone, process.trap("SIGTERM"), process.trap("SIGINT")]) event.then(quit);
  process.stderr("IDB Companion started\n");
  process.stdout(`${JSON.stringify(socket ? { grpc_path: socket } : { grpc_port: port, grpc_swift_port: port })}\n`);

  const exit = await ended;
  simulator.off("shutdown", quit);
  server.forceShutdown();
  mac.companions.delete(record);
  throw new Exit(exit);
}
