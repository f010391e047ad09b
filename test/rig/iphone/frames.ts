import type { Duplex } from "node:stream";

/** Calls back with each whole frame, and returns the means to stop. */
export function onFrames(socket: Duplex, sizeOf: (bytes: Buffer) => number, handle: (bytes: Buffer) => void) {
  let pending = Buffer.alloc(0);
  const onData = (chunk: Buffer) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 4 && pending.length >= sizeOf(pending)) {
      const whole = pending.subarray(0, sizeOf(pending));
      pending = pending.subarray(whole.length);
      handle(whole);
    }
  };
  socket.on("data", onData);
  return () => socket.off("data", onData);
}

/** After its length as a big-endian u32, as lockdownd and most services frame what they send. */
export function withLength(body: Uint8Array | string) {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(Buffer.byteLength(body));
  return Buffer.concat([length, Buffer.from(body)]);
}

/** Calls back with the body of each such frame, and returns the means to stop. */
export function onBodies(socket: Duplex, handle: (body: Buffer) => void) {
  return onFrames(
    socket,
    (bytes) => 4 + bytes.readUInt32BE(),
    (bytes) => handle(bytes.subarray(4)),
  );
}
