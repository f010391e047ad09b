import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { create, fromBinary, fromJson, toBinary, toJson } from "@bufbuild/protobuf";
import { Server, ServerCredentials, status } from "@grpc/grpc-js";
import { build } from "plist";
import { CompanionService } from "../../../daemon/drivers/ios/idb/generated/idb_pb.js";
import { onMessage } from "../ios/channel.js";
import { KINDS } from "../ios/companion.js";
import { installTools } from "../ios/index.js";
import { Invocation } from "../ios/invocation.js";
import { makeScratch } from "../paths.js";
import { blankPicture, type Script } from "./script.js";

const NOT_RECORDED = "The recording has no answer to this.";

function serveMethod(server: Server, script: Script, name: string) {
  const method = CompanionService.methods.find((each) => each.name === name);
  const kind = KINDS[method?.methodKind ?? "unary"];
  const handler = async (call, reply) => {
    const input = [];
    for await (const each of "request" in call ? [call.request] : call.iterator({ destroyOnReturn: false }))
      input.push(each);
    const found = script.take({ via: "grpc", request: name, input });
    const { answer } = found ?? { answer: { status: status.INTERNAL, stderr: NOT_RECORDED } };
    if (!answer) return;
    const failure = answer.status !== status.OK && { code: answer.status, details: answer.stderr };
    if (failure) return reply ? reply(failure) : call.emit("error", failure);
    const replies = answer.picture
      ? [create(method.output, { imageData: await blankPicture(answer.picture) })]
      : answer.body.map((each) => fromJson(method.output, each));
    if (reply) return reply(null, replies[0]);
    for (const each of replies) call.write(each);
    call.end();
  };
  const serialize = (reply) => Buffer.from(toBinary(method.output, reply));
  const deserialize = (bytes) => (method ? toJson(method.input, fromBinary(method.input, bytes)) : {});
  server.register(`/${CompanionService.typeName}/${name}`, handler, serialize, deserialize, kind);
}

async function runCompanion(script: Script, process: Invocation, socket: string) {
  const server = new Server();
  const recorded = script.exchanges.filter(({ via }) => via === "grpc").map(({ request }) => request);
  for (const name of new Set([...recorded, ...CompanionService.methods.map(({ name }) => name)])) {
    serveMethod(server, script, name);
  }
  await promisify(server.bindAsync.bind(server))(`unix:${socket}`, ServerCredentials.createInsecure());
  process.stdout(`${JSON.stringify({ grpc_path: socket })}\n`);
  await process.gone;
  server.forceShutdown();
}

/** A Mac whose `xcrun` and `idb_companion` answer from a recording. */
export async function replayIos(script: Script) {
  const folder = makeScratch("ios");
  const dataPath = join(folder, "data");
  for (const { via, request, answer } of script.exchanges) {
    if (via !== "file") continue;
    mkdirSync(dirname(join(dataPath, request)), { recursive: true });
    writeFileSync(join(dataPath, request), build(answer.body));
  }

  async function run(process: Invocation) {
    const { program, args } = process;
    if (args.includes("--grpc-domain-sock")) {
      return runCompanion(script, process, args[args.indexOf("--grpc-domain-sock") + 1]);
    }
    // The driver checks that the selected Xcode's folder exists, and the recorded one is on another machine.
    if (program === "xcode-select") {
      process.stdout(`${folder}\n`);
      return process.exit(0);
    }
    const request = [program, ...args.map((word, at) => (args[at - 1] === "--set" ? "SET" : word))].join(" ");
    const input = / (pbcopy|pasteboard copy) /.test(request) ? String(await process.stdin()) : undefined;
    const { answer } = script.take({ via: "program", request, input }) ?? { answer: { stderr: NOT_RECORDED } };
    if (!answer) return;
    process.stdout((answer.stdout ?? "").replace(/"dataPath":"[^"]*"/, `"dataPath":${JSON.stringify(dataPath)}`));
    process.stderr(answer.stderr ?? "");
    process.exit(answer.status ?? 1);
  }

  const mac = createServer((socket) => {
    let invocation: Invocation | undefined;
    socket.on("error", () => {});
    onMessage(socket, (message) => {
      if (invocation) return invocation.receive(message);
      invocation = new Invocation(socket, message);
      void run(invocation);
    });
  });
  const socketPath = join(folder, "mac.sock");
  await once(mac.listen(socketPath), "listening");
  return {
    env: installTools(join(folder, "bin"), socketPath, ["xcrun", "xcode-select", "plutil", "idb_companion"]),
    config: { ios: { enabled: true } },
    async stop() {
      mac.close();
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
