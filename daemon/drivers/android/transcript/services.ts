import type { Answer } from "../../../../protocol/models/transcript.js";
import { pictureIn } from "../../transcript/contents.js";
import type { Transcript } from "../../transcript/transcript.js";
import { PACKET } from "../adb/shell.js";
import { type ByteStream, MAX_OUTPUT_BYTES } from "../adb/stream.js";

function shellAnswer(bytes: Buffer): Answer | undefined {
  const parts = new Map<number | undefined, Buffer[]>([
    [PACKET.stdout, []],
    [PACKET.stderr, []],
  ]);
  const text = (id: number) => Buffer.concat(parts.get(id) ?? []).toString() || undefined;
  for (let at = 0; at + 5 < bytes.length; ) {
    const data = bytes.subarray(at + 5, at + 5 + bytes.readUInt32LE(at + 1));
    if (bytes[at] === PACKET.exit) return { status: data[0], stdout: text(PACKET.stdout), stderr: text(PACKET.stderr) };
    parts.get(bytes[at])?.push(data);
    at += 5 + data.length;
  }
  return undefined;
}

function plainAnswer(bytes: Buffer): Answer {
  const picture = pictureIn(bytes);
  return picture ? { picture } : { stdout: bytes.toString() };
}

/** Notes a command and its output. Its input, which may be an APK, is not kept. */
export function transcribeService(transcript: Transcript, service: string, stream: ByteStream): void {
  if (!/^(shell|exec)\b/.test(service)) return;
  const answered = transcript.ask({ via: "adb", request: service });
  const chunks: Buffer[] = [];
  let length = 0;
  stream.listener = {
    read(chunk) {
      length += chunk.length;
      if (transcript.open && length <= MAX_OUTPUT_BYTES) chunks.push(chunk);
    },
    closed() {
      const answer = (service.startsWith("shell") ? shellAnswer : plainAnswer)(Buffer.concat(chunks));
      if (answer) answered(answer);
    },
  };
}
