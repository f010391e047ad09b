import type { DeviceTarget } from "../../../protocol/define.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import type { BackupDriver } from "../../drivers/backup-driver.js";
import { labelOf } from "../../pool/devices/entry.js";
import type { Pool } from "../../pool/pool.js";
import type { Context } from "../../runtime/context.js";

function onlyOf(phones: ListedDevice[]): ListedDevice {
  const [first, second] = phones;
  if (first && !second) return first;
  if (!first) {
    const message = "No iPhone is attached. Plug one in and unlock it; `handset doctor` checks the set-up.";
    throw new HandsetError("no_device", message);
  }
  const message = `${phones.length} iPhones are attached: ${phones.map(labelOf).join("; ")}. Pass deviceId.`;
  throw new HandsetError("ambiguous_device", message, { details: { candidates: phones.map((each) => each.deviceId) } });
}

/** The phone to pair or back up. Both put a dialog on its screen, so one that is leased is only its holder's to choose. */
export async function choosePhone(
  pool: Pool,
  driver: BackupDriver,
  { deviceId, sessionUuid, platform }: DeviceTarget,
  ctx: Context,
): Promise<ListedDevice> {
  if (platform === "android") throw new HandsetError("unsupported", "Only iPhones and iPads are paired and backed up.");
  const leased = sessionUuid === undefined ? undefined : pool.sessionInfo(sessionUuid).assignedDevice;
  if (leased !== undefined && deviceId !== undefined && deviceId !== leased) {
    const message = `Session ${sessionUuid} holds ${leased}, but this call asks for ${deviceId}. Leave out one of them.`;
    throw new HandsetError("session_conflict", message);
  }
  const [devices, attached] = await Promise.all([pool.devices.list({}, ctx), driver.attached(ctx)]);
  const phones = devices.filter((device) => attached.includes(device.deviceId));
  const wanted = deviceId ?? leased;
  const named = wanted === undefined ? undefined : pool.devices.choose({ deviceId: wanted }).info;
  const phone = named ? phones.find((each) => each.deviceId === named.deviceId) : onlyOf(phones);
  if (!phone) {
    const message = `${named && labelOf(named)} is not an iPhone that this machine's usbmuxd reaches, so it cannot be paired or backed up here.`;
    throw new HandsetError("unsupported", message);
  }
  const { holder } = phone;
  if (!holder || holder.sessionId === sessionUuid) return phone;
  const message = `${labelOf(phone)} is leased to ${holder.owner ?? holder.sessionId}. Use that session, or wait for its release.`;
  throw new HandsetError("device_busy", message, { details: { sessionId: holder.sessionId, owner: holder.owner } });
}
