import { once } from "node:events";
import { afterAll, beforeAll, expect, it } from "vitest";
import { isPaired, startService } from "../../../../../daemon/drivers/ios/usbmux/lockdown.js";
import { Usbmux } from "../../../../../daemon/drivers/ios/usbmux/usbmux.js";
import { systemClock } from "../../../../../daemon/runtime/clock.js";
import { backgroundContext } from "../../../../../daemon/runtime/context.js";
import { makeIphoneRig } from "../../../../rig/iphone/index.js";

const rig = makeIphoneRig();
const usbmux = new Usbmux(rig.env);
const ctx = backgroundContext({ clock: systemClock, log: undefined });
beforeAll(() => rig.usbmuxd.start());
afterAll(() => rig.stop());

function attach(options = {}) {
  const phone = rig.phone(options);
  return { ...phone, link: { id: rig.usbmuxd.attach(phone), udid: phone.udid, transport: "USB" } };
}

it.each([true, false])("starts a service and talks to it, with TLS %s", async (tls) => {
  const { lockdownd, link } = attach();
  lockdownd.addService("echo", (socket) => socket.pipe(socket), { tls });
  const socket = await startService(usbmux, link, "echo", ctx);
  socket.write("hello");
  expect(String(await once(socket, "data"))).toBe("hello");
  socket.destroy();
});

it("says that a phone is locked, or lacks the service", async () => {
  const { lockdownd, link } = attach();
  await expect(startService(usbmux, link, "echo", ctx)).rejects.toMatchObject({ code: "unsupported" });
  lockdownd.addService("echo", () => {});
  lockdownd.locked = true;
  await expect(startService(usbmux, link, "echo", ctx)).rejects.toThrow("Unlock it");
});

it("never asks to pair, with no record, a damaged one, or one that the phone has forgotten", async () => {
  const [none, damaged, forgotten] = [attach({ paired: false }), attach(), attach()];
  rig.usbmuxd.pairRecords.set(damaged.udid, Buffer.from("bplist00"));
  forgotten.lockdownd.hosts.clear();
  for (const { link, lockdownd } of [none, damaged, forgotten]) {
    expect(await isPaired(usbmux, link, ctx)).toBe(false);
    await expect(startService(usbmux, link, "echo", ctx)).rejects.toThrow("handset pair");
    expect(lockdownd.pairRequests).toBe(0);
  }
  expect(await isPaired(usbmux, attach().link, ctx)).toBe(true);
});
