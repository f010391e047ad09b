import { LIMITS } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import { usageError } from "./exit.js";

/** All of stdin, as text. */
export async function readStdin(signal: AbortSignal): Promise<string> {
  const { addAbortSignal } = await import("node:stream");
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of addAbortSignal(signal, process.stdin) as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > LIMITS.lineBytes)
      throw new HandsetError("too_large", "The input is over the 8 MiB limit of a request.");
    chunks.push(chunk);
  }
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(Buffer.concat(chunks));
  } catch {
    throw usageError("The input is not UTF-8 text. Convert it first, for instance with iconv.");
  }
}
