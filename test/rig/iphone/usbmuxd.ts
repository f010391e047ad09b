import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { build, parse } from "plist";
import { onFrames } from "./frames.js";
import { LOCKDOWN_PORT, type Lockdownd, makeLockdownd, SYSTEM_BUID } from "./lockdownd.js";

export interface PhoneWire {
  udid: string;
  /** What lockdownd gives without a session. Null: it refuses connections. */
  values: Record<string, string> | null;
  /** What serves each TCP port. `greeting` leaves in one write with usbmuxd's reply. */
  ports: Record<number, { greeting?: string; serve(socket: Socket): void }>;
  /** Without one, it trusts no host and has no service. */
  lockdownd?: Lockdownd;
  /** Its IPv4 address, on Wi-Fi. */
  address?: string;
}

export function frame(message: object, tag = 0) {
  const body = Buffer.from(build(message));
  return Buffer.concat([Buffer.from(new Uint32Array([16 + body.length, 1, 8, tag]).buffer), body]);
}

/** usbmuxd, and the lockdownd of each phone behind it. */
export function makeUsbmuxd(path: string) {
  const links = new Map<number, { phone: PhoneWire; transport: string; tunnels: Set<Socket> }>();
  const sockets = new Set<Socket>();
  const listeners = new Set<Socket>();
  const pairRecords = new Map<string, Uint8Array | (() => Uint8Array)>();
  let lastId = 0;
  let listens = 0;

  function attached(DeviceID: number) {
    const { phone, transport } = links.get(DeviceID);
    const usb = transport === "USB";
    const SerialNumber = usb ? phone.udid.replace("-", "") : phone.udid;
    // A sockaddr_in, as BSD lays it out.
    const NetworkAddress = Buffer.from([
      16,
      2,
      0,
      0,
      ...(phone.address ?? "127.0.0.1").split(".").map(Number),
      ...Buffer.alloc(8),
    ]);
    const Properties = {
      ConnectionType: transport,
      DeviceID,
      SerialNumber,
      ...(usb ? { ProductID: 4776 } : { NetworkAddress }),
    };
    return { MessageType: "Attached", DeviceID, Properties };
  }

  function broadcast(bytes: Buffer) {
    // In two writes, so that a frame need not arrive whole.
    for (const socket of listeners) for (const part of [bytes.subarray(0, 7), bytes.subarray(7)]) socket.write(part);
  }

  function serve(socket: Socket) {
    sockets.add(socket);
    socket.on("error", () => {});
    socket.on("close", () => {
      sockets.delete(socket);
      listeners.delete(socket);
    });
    const stopReading = onFrames(socket, (bytes) => bytes.readUInt32LE(), handle);

    function handle(bytes: Buffer) {
      const tag = bytes.readUInt32LE(12);
      const result = (number: number, more = "") =>
        socket.write(Buffer.concat([frame({ MessageType: "Result", Number: number }, tag), Buffer.from(more)]));
      if (bytes.readUInt32LE(4) !== 1) return result(6);
      if (bytes.readUInt32LE(8) !== 8 || listeners.has(socket)) return result(1);
      const { MessageType, DeviceID, PortNumber, PairRecordID, PairRecordData } = parse(bytes.toString("utf8", 16));
      if (MessageType === "ReadBUID") return socket.write(frame({ BUID: SYSTEM_BUID }, tag));
      if (MessageType === "ReadPairRecord") {
        const record = pairRecords.get(PairRecordID);
        if (!record) return result(2);
        return socket.write(frame({ PairRecordData: typeof record === "function" ? record() : record }, tag));
      }
      if (MessageType === "SavePairRecord") {
        pairRecords.set(PairRecordID, PairRecordData);
        if (links.has(DeviceID)) broadcast(frame({ MessageType: "Paired", DeviceID }));
        return result(0);
      }
      if (MessageType === "DeletePairRecord") return result(pairRecords.delete(PairRecordID) ? 0 : 2);
      if (MessageType === "ListDevices")
        return socket.write(frame({ DeviceList: [...links.keys()].map(attached) }, tag));
      if (MessageType === "Listen") {
        result(0);
        listens++;
        listeners.add(socket);
        for (const id of links.keys()) socket.write(frame(attached(id)));
        return;
      }
      if (MessageType !== "Connect") return result(1);
      const link = links.get(DeviceID);
      if (!link) return result(2);
      const port = Buffer.from(new Uint16Array([PortNumber]).buffer).readUInt16BE();
      const { phone, transport } = link;
      const lockdown = { serve: () => (phone.lockdownd ?? makeLockdownd()).serve(socket, phone, transport) };
      const service = port === LOCKDOWN_PORT ? phone.values && lockdown : phone.ports[port];
      if (!service) return result(3);
      link.tunnels.add(socket);
      stopReading();
      result(0, service.greeting);
      service.serve(socket);
    }
  }

  const server = createServer(serve);
  return {
    broadcast,
    /** By UDID. A function makes its record when it is read, since a key is dear to make. */
    pairRecords,
    /** How many Listen requests there have been. */
    listens: () => listens,
    start: () => once(server.listen(path), "listening"),
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
    /** Returns the link's id. */
    attach(phone: PhoneWire, transport = "USB") {
      links.set(++lastId, { phone, transport, tunnels: new Set() });
      broadcast(frame(attached(lastId)));
      return lastId;
    },
    detach(DeviceID: number) {
      for (const socket of links.get(DeviceID).tunnels) socket.destroy();
      links.delete(DeviceID);
      broadcast(frame({ MessageType: "Detached", DeviceID }));
    },
    detachAll() {
      for (const id of [...links.keys()]) this.detach(id);
    },
  };
}
