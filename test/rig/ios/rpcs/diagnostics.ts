import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { readClip, writeMovie } from "../movies.js";
import { unifiedLog } from "../unified-log.js";
import { expectNext, inPieces, payloadOf, type RpcCall, type Rpcs, refusal } from "./rpc.js";

/** Those of the whole Mac. 1.1.8 does not find .ips files. */
function reports({ name: wanted }, { mac, old }: RpcCall) {
  return mac.reports.list().filter(({ name }) => (!wanted || name === wanted) && !(old && name.endsWith(".ips")));
}

export const diagnosticRpcs: Rpcs = {
  /** The bytes are cut anywhere, and not at the ends of lines. */
  async *log({ arguments: args }, { simulator, signal }) {
    for await (const text of unifiedLog(simulator, args, signal)) {
      const bytes = Buffer.from(text);
      yield { output: bytes.subarray(0, 42) };
      yield { output: bytes.subarray(42) };
    }
  },

  crash_list: (query, call) => ({ list: reports(query, call).map(({ name }) => ({ name })) }),

  crash_show(query, call) {
    const [report] = reports(query, call);
    if (!report) throw new Error(`No crashes matching ${query.name}`);
    return { contents: report.contents };
  },

  crash_delete(query, call) {
    const doomed = reports(query, call).filter(({ executable }) => executable.includes(call.simulator.udid));
    for (const { path } of doomed) rmSync(path);
    return { list: doomed.map(({ name }) => ({ name })) };
  },

  /** Only `stop`, or the companion's end, stops the encoder. */
  async *video_stream(requests, { simulator, old, signal, gone }) {
    const { format, scaleFactor } = await expectNext(requests, "start");
    if (format !== 0) throw refusal("INVALID_ARGUMENT", "Unrecognized video format");
    simulator.videoScale = scaleFactor;
    const stopped = new AbortController();
    const encoding = AbortSignal.any([stopped.signal, gone]);
    simulator.encoders++;
    encoding.addEventListener("abort", () => simulator.encoders--);
    const stopping = expectNext(requests, "stop").then(() => stopped.abort());
    stopping.catch(() => {});
    const { video } = simulator.conditions;
    const frames = video ? readClip(video.path) : [];
    const began = performance.now();
    for (let sent = 0; frames.length > 0 && !encoding.aborted && !signal.aborted; sent++) {
      const { sets, picture } = frames[sent % frames.length];
      simulator.framesSent.add(performance.timeOrigin + performance.now());
      const messages = old ? [Buffer.concat([...sets, ...picture])] : [...sets, Buffer.concat(picture)];
      for (const data of messages) yield { payload: payloadOf(data) };
      await sleep(Math.max(0, began + ((sent + 1) * 1000) / video.fps - performance.now()));
    }
    await stopping;
  },

  /** It says nothing until `stop`. Before 1.7 a call that ends in another way leaves the recorder running. */
  async *record(requests, { mac, simulator, current }) {
    await expectNext(requests, "start");
    if (simulator.recording) throw new Error("Host recording is already in progress");
    simulator.recording = true;
    const began = Date.now();
    await expectNext(requests, "stop").catch((error) => {
      if (current) simulator.recording = false;
      throw error;
    });
    const path = join(mac.folder, `${simulator.udid}.mp4`);
    await writeMovie(simulator, path, Date.now() - began);
    simulator.recording = false;
    yield* inPieces([gzipSync(readFileSync(path))]);
    if (current && simulator.conditions.untidyRecorder) throw new Error("The recording could not be finalized");
  },
};
