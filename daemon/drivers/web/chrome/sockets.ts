import type { Context } from "../../../runtime/context.js";
import { sh } from "../../android/adb/command.js";
import type { DeviceLink } from "../../android/adb/link.js";

const MAX_SOCKETS = 16;
/** A row of /proc/net/unix that listens: Num, RefCount, Protocol, Flags, Type, St, Inode, Path. */
const LISTENING = /^\S+ +\S+ +\S+ +00010000 +\S+ +01 +\d+ +@([\w.-]+_devtools_remote(?:_\d+)?)\r?$/gm;

export interface DevToolsSocket {
  name: string;
  /** Known where the name has the id of a process. */
  appId?: string;
}

/** Finds the abstract sockets on which a device's web views and browsers serve Chrome's protocol. */
export class DevToolsSockets {
  #known = new Map<string, DevToolsSocket>();

  constructor(private readonly link: DeviceLink) {}

  async list(ctx: Context): Promise<DevToolsSocket[]> {
    const table = await this.link.check("Looking for web views", sh`cat /proc/net/unix`, ctx);
    const names = new Set([...table.matchAll(LISTENING)].map(([, name = ""]) => name));
    const ofPages = [...names].filter((name) => !name.startsWith("stetho_")).slice(-MAX_SOCKETS);
    const sockets = await Promise.all(ofPages.map((name) => this.#known.get(name) ?? this.#identify(name, ctx)));
    this.#known = new Map(sockets.map((socket) => [socket.name, socket]));
    return sockets;
  }

  async #identify(name: string, ctx: Context): Promise<DevToolsSocket> {
    const pid = /_(\d+)$/.exec(name)?.[1];
    if (!pid) return { name };
    const { stdout } = await this.link.shell(sh`cat ${`/proc/${pid}/cmdline`}`, ctx);
    // An app's further processes are named like `com.example:browser`.
    return { name, appId: /^\w+(?:\.\w+)+(?=[:\0]|$)/.exec(stdout)?.[0] };
  }
}
