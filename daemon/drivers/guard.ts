import { HandsetError } from "../../protocol/errors.js";
import { CAPABILITIES, type Capability } from "../../protocol/models/capabilities.js";
import type { Device, ReportedDevice } from "./driver.js";
import type { Operations } from "./operations.js";
import { READING } from "./reading.js";

const SHARED_NETWORK = "A simulator uses its Mac's network, and no tool reaches an iPhone's";
const SENSOR = "Only a simulator's sensor, or that of an emulator on this machine, can be played";

/** Where the kind of device is the cause, and the operation's name would not tell. */
const WHY_NOT: Partial<Record<Capability, string>> = {
  setRadios: `Going offline needs Android 8 or later. ${SHARED_NETWORK}.`,
  setAirplaneMode: `That needs Android 9 or later. ${SHARED_NETWORK}.`,
  setProxy: `That needs Android. ${SHARED_NETWORK}.`,
  presentBiometric: `${SENSOR}.`,
};

export function unsupported(device: ReportedDevice, capability: Capability): HandsetError {
  const label = `${device.name} (${device.deviceId})`;
  const reason = device.lacking?.find(({ capabilities }) => capabilities.includes(capability))?.reason;
  const message = reason
    ? `${label} does not support ${capability} as it is set up. ${reason}`
    : `${label} does not support ${capability}. ${WHY_NOT[capability]?.concat(" ") ?? ""}docs/reference/capabilities.md shows which kinds of device do.`;
  return new HandsetError("unsupported", message, { details: { capability, ...(reason && { reason }) } });
}

/** Every operation of a device, where those it does not declare are refused by name. */
export function guardOperations(device: Device, info: ReportedDevice): Operations {
  const declared = new Set(info.capabilities);
  const entries = CAPABILITIES.map((name) => {
    const operation: Operations[Capability] | undefined = declared.has(name) ? device.operations[name] : undefined;
    const refuse = () => {
      throw unsupported(info, name);
    };
    return [name, operation?.bind(device.operations) ?? refuse];
  });
  return Object.fromEntries([...entries, [READING, device.reading]]) as Operations;
}
