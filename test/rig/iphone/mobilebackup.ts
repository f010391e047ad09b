import type { Socket } from "node:net";
import { build, parse, parseBinary } from "plist";
import { readExactly } from "../../../daemon/drivers/ios/usbmux/frames.js";
import { serveAfc } from "./afc.js";
import { withLength } from "./frames.js";
import type { Lockdownd } from "./lockdownd.js";

const [END, DATA] = [0x00, 0x0c];
const coded = (code: number, content = "") => withLength(Buffer.concat([Buffer.from([code]), Buffer.from(content)]));

/** The phone's end of DeviceLink, on which it tells the host what to do with its files. */
function deviceLink(socket: Socket, udid: string) {
  const read = async () => {
    const length = (await readExactly(socket, 4, "The host")).readUInt32BE();
    return length === 0 ? undefined : readExactly(socket, length, "The host");
  };
  const link = {
    send: (message) => socket.write(withLength(build(message))),
    receive: async () => parseBinary(new Uint8Array(await read())),
    async ask(message) {
      link.send(message);
      return link.receive();
    },
    /** Undefined when the host has no such file. */
    async download(name: string) {
      link.send(["DLMessageDownloadFiles", [`${udid}/${name}`], {}, 0]);
      const parts = [];
      await read();
      for (let part = await read(); part; part = await read()) if (part[0] === DATA) parts.push(part.subarray(1));
      return (await link.receive())[1] === 0 ? String(Buffer.concat(parts)) : undefined;
    },
    /** `between` runs after the last file, before the end of the batch. */
    async upload(files: Record<string, string>, percent: number, between = async () => {}) {
      const bytes = Buffer.byteLength(Object.values(files).join(""));
      // A fraction, since the host reads only a <real>.
      link.send(["DLMessageUploadFiles", {}, percent - 0.01, bytes]);
      for (const [name, content] of Object.entries(files)) {
        socket.write(
          Buffer.concat([withLength(`/var/${name}`), withLength(`${udid}/${name}`), coded(DATA, content), coded(END)]),
        );
      }
      await between();
      socket.write(withLength(""));
      await link.receive();
    },
    finish: (ErrorCode: number, ErrorDescription?: string) =>
      link.send(["DLMessageProcessMessage", { ErrorCode, ErrorDescription }]),
  };
  return link;
}

/** Gives a phone the services of a backup. It sends only the files that the host's manifest lacks. */
export function addBackups({ udid, lockdownd }: { udid: string; lockdownd: Lockdownd }) {
  const backups = {
    files: { "0a-notes": "first notes", "0b-photo": "a photo" } as Record<string, string>,
    /** The names of the files sent in each run. */
    runs: [] as string[][],
    /** Runs in the middle of a batch, once the files have been written over. */
    midway: async () => {},
    /** Takes the place of the last steps, which `finish` does. */
    ending: undefined as ((link: ReturnType<typeof deviceLink>, finish: () => Promise<void>) => unknown) | undefined,
  };

  async function serve(socket: Socket) {
    const link = deviceLink(socket, udid);
    await link.ask(["DLMessageVersionExchange", 300, 0]);
    await link.ask(["DLMessageDeviceReady"]);
    const hello = { MessageName: "Response", ErrorCode: 0, ProtocolVersion: 2.1 };
    const [, request] = await link.ask(["DLMessageProcessMessage", hello]);
    const manifest = request.Options?.ForceFullBackup ? undefined : await link.download("Manifest.db");
    const known = manifest ? parse(manifest) : {};
    const changed = Object.entries(backups.files).filter(([name, content]) => known[name] !== content);
    backups.runs.push(changed.map(([name]) => name));
    await link.upload(Object.fromEntries(changed), 40);
    await link.upload({ "Manifest.plist": build({ IsEncrypted: false }) }, 70, () => backups.midway());
    const finish = async () => {
      const status = build({ SnapshotState: "finished", Date: new Date() });
      await link.upload({ "Manifest.db": build(backups.files), "Status.plist": status }, 100);
      link.finish(0);
    };
    await (backups.ending ? backups.ending(link, finish) : finish());
    socket.resume();
  }

  const lock = new Map([["com.apple.itunes.lock_sync", { content: "", time: 1 }]]);
  lockdownd.domains["com.apple.mobile.backup"] = { WillEncrypt: false };
  lockdownd.addService("com.apple.mobile.notification_proxy", (socket) => socket.on("data", () => socket.end()), {
    tls: false,
  });
  lockdownd.addService("com.apple.afc", (socket) => serveAfc(socket, lock), { tls: false });
  lockdownd.addService("com.apple.mobilebackup2", (socket) => void serve(socket).catch(() => socket.destroy()));
  return backups;
}
