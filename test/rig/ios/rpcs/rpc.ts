import { status } from "@grpc/grpc-js";
import type { Traits } from "../generation.js";
import type { Mac } from "../mac.js";
import type { Simulator } from "../simulator.js";

export interface RpcCall extends Traits {
  mac: Mac;
  simulator: Simulator;
  /** What only this companion knows. `inputBoot` is the boot of the simulator that it first sent input to. */
  session: { inputBoot?: number; debugPort: string; debugServer?: string[] };
  /** Writes a line to its stderr. */
  log(line: string): void;
  /** Ends the companion. */
  crash(): void;
  /** Aborted when the companion has gone. */
  gone: AbortSignal;
  /** Aborted when the client cancels. */
  signal: AbortSignal;
}

/**
 * By the rpc's name. `request` is a message, or an async iterable of them where the client streams. A handler returns
 * its reply, or yields its replies where the server streams. What it throws is INTERNAL unless it is a `refusal`.
 */
export type Rpcs = Record<string, (request, call: RpcCall) => unknown>;

export function refusal(code: keyof typeof status, message: string) {
  return Object.assign(new Error(message), { status: status[code] });
}

export function simulatorOnly({ simulator, current }: RpcCall, protocol: string) {
  if (!simulator.spec.physical) return;
  throw new Error(
    current ? `Target is not a simulator: ${simulator.name}` : `Target doesn't conform to ${protocol} protocol`,
  );
}

/** The value of the next message, which must be of this kind. */
export async function expectNext(requests, kind: string) {
  const { value: request } = await requests.next();
  const message = request?.control ?? request?.value;
  if (message?.case !== kind) throw refusal("FAILED_PRECONDITION", `Expected next element of type ${kind}`);
  return message.value;
}

export const payloadOf = (value: Uint8Array) => ({ source: { case: "data", value } });

/** Bytes as replies of at most 16 KiB. */
export async function* inPieces(bytes: AsyncIterable<Buffer> | Buffer[]) {
  for await (const chunk of bytes) {
    for (let at = 0; at < chunk.length; at += 16_384) yield { payload: payloadOf(chunk.subarray(at, at + 16_384)) };
  }
}
