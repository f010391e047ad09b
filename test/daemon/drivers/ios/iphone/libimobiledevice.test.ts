import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { Usbmux } from "../../../../../daemon/drivers/ios/usbmux/usbmux.js";
import { systemClock } from "../../../../../daemon/runtime/clock.js";
import { backgroundContext } from "../../../../../daemon/runtime/context.js";
import { findProgram } from "../../../../../host/processes/programs.js";
import { makeIphoneRig } from "../../../../rig/iphone/index.js";
import { describeWith } from "../../../../rig/needs.js";
import { makeScratch } from "../../../../rig/paths.js";

describeWith(["idevice_id", "ideviceinfo"], "the usbmuxd double, to libimobiledevice's tools", () => {
  let rig;
  let phone;
  const ask = async (program: string, ...args: string[]) => (await execa(program, args, { env: rig.env })).stdout;

  beforeAll(async () => {
    rig = makeIphoneRig();
    phone = rig.phone({ name: "Zoë’s iPhone" });
    rig.usbmuxd.attach(phone);
    await rig.usbmuxd.start();
  });
  afterAll(() => rig.stop());

  it("lists a phone by the UDID that handset gives it", async () => {
    expect(await ask("idevice_id", "--list")).toBe(phone.udid);
  });

  it("connects to lockdownd, which gives the name and the version", async () => {
    expect(await ask("idevice_id", phone.udid)).toBe(phone.name);
    expect(await ask("ideviceinfo", "--simple", "--udid", phone.udid, "--key", "ProductVersion")).toBe("18.2");
  });
});

/**
 * usbmuxd's socket, pid file and pairing records have fixed paths. It gets folders of the test's own in their places,
 * and no USB devices, so that it takes no phone from the machine's usbmuxd. It starts only if every mount succeeded.
 */
const CONFINED = `set -e
mount --no-mtab --bind "$1/run" /var/run
mount --no-mtab --bind "$1/lib" /var/lib
if [ -d /dev/bus/usb ]; then mount --no-mtab --bind "$1/usb" /dev/bus/usb; fi
exec "$2" --foreground --no-preflight`;

describeWith(["usbmuxd", "unshare"], "the usbmuxd client, to the real usbmuxd", () => {
  it("lists, listens, is refused an unknown device, and sees it end", async ({ skip }) => {
    const folder = makeScratch("mux");
    for (const name of ["run", "lib", "usb"]) mkdirSync(join(folder, name));
    const program = findProgram("usbmuxd", process.env, ["/usr/sbin"]);
    const namespaces = ["--map-root-user", "--mount", "--net", "--propagation", "private"];
    const server = execa("unshare", [...namespaces, "sh", "-c", CONFINED, "sh", folder, program], { reject: false });
    onTestFinished(async () => {
      server.kill();
      await server;
      rmSync(folder, { recursive: true, force: true });
    });
    let said = "";
    server.stderr.on("data", (chunk) => {
      said += chunk;
    });
    const started = () => said.includes("Initialization complete");
    await expect.poll(() => started() || server.exitCode !== null, { timeout: 30_000 }).toBe(true);
    if (!started()) skip(`usbmuxd cannot run in a private namespace here: ${(await server).stderr}`);

    expect(existsSync(join(folder, "run/usbmuxd.pid"))).toBe(true);
    const usbmux = new Usbmux({ USBMUXD_SOCKET_ADDRESS: `UNIX:${join(folder, "run/usbmuxd")}` });
    const ctx = backgroundContext({ clock: systemClock, log: undefined });
    expect(await usbmux.list(ctx)).toEqual([]);
    const { events } = await usbmux.listen(ctx);
    await expect(usbmux.connect({ id: 42, udid: "gone", transport: "USB" }, 8100, ctx)).rejects.toMatchObject({
      code: "device_lost",
    });
    server.kill();
    await expect(events[Symbol.asyncIterator]().next()).rejects.toThrow("closed the connection");
    await server;
    expect(usbmux.isAbsent(await usbmux.list(ctx).catch((error) => error))).toBe(true);
  });
});
