import {
  create,
  type DescMethod,
  fromBinary,
  type MessageInitShape,
  type MessageShape,
  toBinary,
} from "@bufbuild/protobuf";
import {
  Client,
  type ClientDuplexStream,
  connectivityState,
  credentials,
  type Interceptor,
  type ServiceError,
  status,
} from "@grpc/grpc-js";
import { errnoOf, HandsetError } from "../../../../protocol/errors.js";
import { type Context, onAbort, untilAborted } from "../../../runtime/context.js";
import { companionFailure, connectionLost, unreachable } from "./failures.js";
import { CompanionService } from "./generated/idb_pb.js";

type Methods = typeof CompanionService.method;
export type Rpc = keyof Methods;
export type Request<Name extends Rpc> = MessageInitShape<Methods[Name]["input"]>;
export type Reply<Name extends Rpc> = MessageShape<Methods[Name]["output"]>;

export interface Endpoint {
  /** In gRPC's form: `unix:/path` or `dns:host:port`. */
  target: string;
  /** Names the companion in errors. */
  label: string;
  tls?: { ca?: Buffer; serverName?: string };
  interceptor?: Interceptor;
}

/** A screenshot is one message, and gRPC's default of 4 MiB is too little for an iPad's. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;

/** gRPC libraries' own words. With any others, the companion has the method and the device cannot do what was asked. */
const NO_SUCH_METHOD = /^$|' is not implemented$|^Requested RPC isn't implemented|does not implement the method/;

function wire<Name extends Rpc>(name: Name) {
  const { input, output }: DescMethod = CompanionService.method[name];
  const serialize = (request: Request<Name>) => {
    const bytes = toBinary(input, create(input, request));
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  };
  const deserialize = (bytes: Buffer) => fromBinary(output, bytes) as Reply<Name>;
  return [`/${CompanionService.typeName}/${name}`, serialize, deserialize] as const;
}

/** One kept channel to a companion. It never sends a call twice, and cancels a call whose context aborts. */
export class IdbClient {
  readonly #grpc: Client;
  readonly #label: string;

  constructor({ target, label, tls, interceptor }: Endpoint) {
    this.#label = label;
    this.#grpc = new Client(target, tls ? credentials.createSsl(tls.ca) : credentials.createInsecure(), {
      interceptors: interceptor ? [interceptor] : [],
      "grpc.max_receive_message_length": MAX_REPLY_BYTES,
      "grpc.enable_retries": 0,
      "grpc.enable_channelz": 0,
      "grpc.enable_http_proxy": 0,
      "grpc.service_config_disable_resolution": 1,
      // A shared pool would hand a new channel the back-off of the one that it replaces.
      "grpc.use_local_subchannel_pool": 1,
      ...(tls?.serverName && { "grpc.ssl_target_name_override": tls.serverName }),
    });
  }

  get connected(): boolean {
    return this.#grpc.getChannel().getConnectivityState(false) === connectivityState.READY;
  }

  /** Rejects with `device_not_ready` when there is no connection to be had. */
  async connect(ctx: Context): Promise<void> {
    const channel = this.#grpc.getChannel();
    for (let state = channel.getConnectivityState(true); state !== connectivityState.READY; ) {
      if (state === connectivityState.SHUTDOWN) throw unreachable(this.#label, "the connection was closed");
      if (state === connectivityState.TRANSIENT_FAILURE) throw unreachable(this.#label, await this.#refusal());
      const changed = new Promise((resolve) => channel.watchConnectivityState(state, Infinity, resolve));
      await untilAborted(changed, ctx.signal);
      state = channel.getConnectivityState(true);
    }
  }

  /** One request and one reply. */
  call<Name extends Rpc>(name: Name, request: Request<Name>, ctx: Context): Promise<Reply<Name>> {
    return this.#reply(name, ctx, (done) => this.#grpc.makeUnaryRequest(...wire(name), request, done));
  }

  /** Several small requests and one reply. */
  send<Name extends Rpc>(name: Name, requests: readonly Request<Name>[], ctx: Context): Promise<Reply<Name>> {
    return this.#reply(name, ctx, (done) => {
      const call = this.#grpc.makeClientStreamRequest(...wire(name), done);
      for (const request of requests) call.write(request);
      return call.end();
    });
  }

  /** Any number of both, each side at the other's pace. The call is half-closed when `requests` ends. */
  async *stream<Name extends Rpc>(
    name: Name,
    requests: Iterable<Request<Name>> | AsyncIterable<Request<Name>>,
    ctx: Context,
  ): AsyncGenerator<Reply<Name>> {
    ctx.signal.throwIfAborted();
    const call = this.#grpc.makeBidiStreamRequest(...wire(name));
    // Cancelling raises an error, also when nobody reads any more.
    call.on("error", () => {});
    const stopListening = onAbort(ctx.signal, () => call.cancel());
    let sourceFailure: unknown;
    feed(call, requests).catch((error: unknown) => {
      sourceFailure = error;
      call.cancel();
    });
    try {
      yield* call;
    } catch (error) {
      throw sourceFailure ?? this.#failure(name, error as ServiceError, ctx);
    } finally {
      stopListening();
      call.cancel();
    }
  }

  /** Sends an empty request to a method. Gives the companion's words if it has no such method. */
  async whyUnimplemented(method: string, ctx: Context): Promise<string | undefined> {
    const [, ...codecs] = wire("accessibility_action");
    const refusal = await this.#reply<ServiceError | null>("accessibility_action", ctx, (done) =>
      this.#grpc.makeUnaryRequest(`/${CompanionService.typeName}/${method}`, ...codecs, {}, (error) =>
        error && wasDropped(error) ? done(error) : done(null, error),
      ),
    );
    return refusal?.code === status.UNIMPLEMENTED ? refusal.details : undefined;
  }

  close(): void {
    this.#grpc.close();
  }

  #reply<T>(
    name: Rpc,
    ctx: Context,
    start: (done: (error: ServiceError | null, reply?: T) => void) => { cancel(): void },
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      ctx.signal.throwIfAborted();
      const call = start((error, reply) => {
        stopListening();
        if (error) reject(this.#failure(name, error, ctx));
        else resolve(reply as T);
      });
      const stopListening = onAbort(ctx.signal, () => call.cancel());
    });
  }

  /** A channel keeps its reason for failing to itself, but gives it to a call, which fails at once. */
  #refusal(): Promise<string> {
    return new Promise((resolve) => {
      this.#grpc.makeUnaryRequest(...wire("describe"), {}, { deadline: Date.now() + 1000 }, (error) =>
        resolve(error?.details.replace(/\s*Resolution note:\s*$/, "") ?? "the connection failed"),
      );
    });
  }

  #failure(name: Rpc, error: ServiceError, ctx: Context): unknown {
    if (ctx.signal.aborted) return ctx.signal.reason;
    const details = error.details ?? errnoOf(error) ?? error.message;
    if (wasDropped(error)) return connectionLost(this.#label, name, details);
    if (error.code !== status.UNIMPLEMENTED) return companionFailure(name, details);
    if (NO_SUCH_METHOD.test(details)) return companionFailure(name, "Unimplemented");
    return new HandsetError("unsupported", `idb_companion cannot do ${name} on this device: ${details}`);
  }
}

/** The companion's own failures are prose. grpc-js words a broken connection in one of these ways. */
function wasDropped({ code, details }: ServiceError): boolean {
  return code === status.UNAVAILABLE || code === status.CANCELLED || /RST_STREAM/.test(details);
}

async function feed<T>(call: ClientDuplexStream<T, unknown>, requests: Iterable<T> | AsyncIterable<T>): Promise<void> {
  let ended = false;
  let resume = () => {};
  call.on("drain", () => resume());
  call.on("status", () => {
    ended = true;
    resume();
  });
  for await (const request of requests) {
    if (ended) return;
    if (call.write(request)) continue;
    await new Promise<void>((resolve) => {
      resume = resolve;
    });
  }
  call.end();
}
