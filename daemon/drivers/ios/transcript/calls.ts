import { create, type DescMessage, type MessageInitShape, toJson } from "@bufbuild/protobuf";
import { InterceptingCall, type Interceptor } from "@grpc/grpc-js";
import type { Answer } from "../../../../protocol/models/transcript.js";
import { pictureIn } from "../../transcript/contents.js";
import type { Transcript } from "../../transcript/transcript.js";
import { CompanionService } from "../idb/generated/idb_pb.js";

const jsonOf = (type: DescMessage | undefined, message: MessageInitShape<DescMessage>) =>
  type ? toJson(type, create(type, message)) : {};

/** A stream that goes on for longer is no part of a selftest. */
const MAX_MESSAGES = 10_000;

/** Notes each call to a companion, with its messages in protobuf's JSON. */
export function transcribeCalls(transcript: Transcript): Interceptor {
  return (options, nextCall) => {
    if (!transcript.open) return new InterceptingCall(nextCall(options));
    const request = options.method_definition.path.split("/").at(-1) ?? "";
    const method = CompanionService.methods.find(({ name }) => name === request);
    const input: unknown[] = [];
    const body: unknown[] = [];
    const hasRoom = () => transcript.open && input.length + body.length < MAX_MESSAGES;
    let picture: Answer["picture"];
    const answered = transcript.ask({ via: "grpc", request, input });
    return new InterceptingCall(nextCall(options), {
      sendMessage(message, next) {
        if (hasRoom()) input.push(jsonOf(method?.input, message));
        next(message);
      },
      start(metadata, _listener, next) {
        next(metadata, {
          onReceiveMessage(message, next) {
            if (message?.imageData) picture = pictureIn(Buffer.from(message.imageData));
            else if (message && hasRoom()) body.push(jsonOf(method?.output, message));
            next(message);
          },
          onReceiveStatus(status, next) {
            answered(
              status.code === 0 ? { status: 0, body, picture } : { status: status.code, stderr: status.details },
            );
            next(status);
          },
        });
      },
    });
  };
}
