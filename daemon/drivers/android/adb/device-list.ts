/** One line of `adb devices -l`. */
export interface ListedDevice {
  serial: string;
  /** Such as `device` or `offline`, or a whole sentence that starts with `no permissions`. */
  state: string;
  model?: string;
  /** New at each connection. It counts from 1 again when the server restarts. */
  transportId?: string;
}

// Serials and states can both hold spaces, so a line is cut at the first state that it names.
const STATES =
  "device|offline|unauthorized|authorizing|connecting|bootloader|recovery|rescue|sideload|host|detached|unknown";
const LINE = new RegExp(
  String.raw`^(.+?)\s+(no permissions.*?(?=\s+(?:usb|transport_id):|$)|(?:${STATES})(?=\s|$))(.*)$`,
);

export function parseDeviceList(text: string): ListedDevice[] {
  return text.split(/\r?\n/).flatMap((line) => {
    const [, serial, state, rest = ""] = LINE.exec(line) ?? /^(\S+)\s+(\S+)(.*)$/.exec(line) ?? [];
    if (!serial || !state) return [];
    const model = /\smodel:(\S+)/.exec(rest)?.[1]?.replaceAll("_", " ");
    return [{ serial, state, model, transportId: /\stransport_id:(\d+)\s*$/.exec(rest)?.[1] }];
  });
}

/** After `adb connect`, or found by wireless debugging. */
export function isNetworkSerial(serial: string): boolean {
  return /:\d+$|\._tcp(\.local)?\.?$/.test(serial);
}

/** By connection where the server numbers them, so a command cannot reach a device that took over the serial. */
export function transportRequest({ serial, transportId }: ListedDevice): string {
  return transportId ? `host:transport-id:${transportId}` : `host:transport:${serial}`;
}
