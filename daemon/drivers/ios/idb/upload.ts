import { basename } from "node:path";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { Request } from "./client.js";
import type { Companion } from "./companion.js";
import type { InstallRequest_Destination } from "./generated/idb_pb.js";

/** The companion takes no message over 16 MiB. */
const CHUNK_BYTES = 1024 * 1024;

const DESTINATIONS = { app: 0, xctest: 1, dylib: 2 } as const satisfies Record<string, InstallRequest_Destination>;

export type Bytes = AsyncIterable<Uint8Array>;

/** With `follow`, what a link points at is packed under the link's name. */
export async function* gzippedTar(folder: string, names: string[], { follow = false } = {}): Bytes {
  const tar = await import("tar");
  const options = { cwd: folder, gzip: { level: 1 }, portable: true, strict: true, maxReadSize: CHUNK_BYTES, follow };
  // The prefix keeps tar from taking a name that begins with @ for an archive to merge.
  yield* tar.create(
    options,
    names.map((name) => `./${name}`),
  );
}

/** Bytes as the companion's `Payload` messages, with progress. */
export async function* payloads(bytes: Bytes, what: string, ctx: Context) {
  let done = 0;
  for await (const chunk of bytes) {
    for (let start = 0; start < chunk.length; start += CHUNK_BYTES) {
      const value = chunk.subarray(start, start + CHUNK_BYTES);
      yield { source: { case: "data", value } } as const;
      done += value.length;
      ctx.progress({ done, message: `Sending ${what}` });
    }
  }
}

export interface Artifact {
  destination: keyof typeof DESTINATIONS;
  path: string;
  debuggable?: boolean;
  /** For a companion that cannot read `path` itself. */
  bytes?: () => Bytes;
}

/** Companions before 1.7 insist on this order. */
async function* installRequests(artifact: Artifact, ctx: Context): AsyncGenerator<Request<"install">> {
  const { destination, path, debuggable, bytes } = artifact;
  yield { value: { case: "destination", value: DESTINATIONS[destination] } };
  if (destination === "dylib") yield { value: { case: "nameHint", value: basename(path) } };
  if (debuggable) yield { value: { case: "makeDebuggable", value: true } };
  if (!bytes) yield { value: { case: "payload", value: { source: { case: "filePath", value: path } } } };
  else for await (const value of payloads(bytes(), basename(path), ctx)) yield { value: { case: "payload", value } };
}

/** Resolves with the name that the companion knows it by: a bundle's id, or a dylib's file name. */
export async function installArtifact(companion: Companion, artifact: Artifact, ctx: Context): Promise<string> {
  await companion.requireStreamedRequests("install anything", ctx);
  let installed = "";
  for await (const { name } of companion.stream("install", installRequests(artifact, ctx), ctx)) installed ||= name;
  if (installed) return installed;
  const message = `idb_companion took ${artifact.path}, but named nothing as installed. List what is there.`;
  throw new HandsetError("install_failed", message);
}
