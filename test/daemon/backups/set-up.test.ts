import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { runsOnLease } from "../../../client/mcp/listing.js";
import { flush } from "../../../daemon/backups/disk.js";
import { BackupOutput } from "../../../daemon/drivers/ios/iphone/backup/output.js";
import { ownDaemon } from "../../rig/daemon.js";
import { makeIphoneRig } from "../../rig/iphone/index.js";

it("names what is missing, and finds the backups once their disk is there", async () => {
  const rig = makeIphoneRig();
  onTestFinished(() => rig.stop());
  const phone = rig.phone({ paired: false });
  rig.usbmuxd.attach(phone);
  await rig.usbmuxd.start();
  const [folder, none] = [join(rig.folder, "disk"), join(rig.folder, "none")];
  const programs = { xcrun: none, idevicepair: none, idevicebackup2: none };
  const daemon = await ownDaemon({ env: rig.env, config: { ios: {}, programs, backups: { folder } } });
  await expect(daemon.tool("startBackup")).rejects.toMatchObject({ code: "storage_failed" });

  // Its ids lead elsewhere, so nothing may be deleted on its word.
  const stray = {
    backupId: "kept",
    deviceId: ".",
    deviceName: "",
    osVersion: "",
    state: "failed",
    message: "",
    startedAt: 1,
  };
  for (const name of ["kept", "phone"]) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, "phone/kept.json"), JSON.stringify(stray));
  writeFileSync(join(folder, "phone/damaged.json"), "{");
  expect((await daemon.tool("listBackups")).backups).toEqual([]);
  expect(await daemon.tool("removeBackup", { backupId: "../kept" })).toMatchObject({ code: "file_not_found" });
  for (const tool of ["pairDevice", "startBackup"]) {
    await expect(daemon.tool(tool)).rejects.toMatchObject({ code: "missing_program" });
  }
  expect(readdirSync(folder)).toEqual(["kept", "phone"]);
  expect(phone.lockdownd.pairRequests).toBe(0);

  const { tools } = await daemon.call("tools/list");
  expect(tools.filter((tool) => tool._meta.group === "backups" && runsOnLease(tool))).toEqual([]);
});

it.runIf(process.platform === "linux")("fails when the system cannot write a backup to its disk", async () => {
  const flushed = flush("/nonexistent/backup", { signal: new AbortController().signal });
  await expect(flushed).rejects.toMatchObject({ code: "storage_failed", message: expect.stringContaining("sync:") });
});

it("reads the block that idevicebackup2 redraws after 1.4, and takes no file's name for a verdict", () => {
  const [logged, updates] = [[], []];
  const output = new BackupOutput({
    alive() {},
    log: (line) => logged.push(line),
    update: (facts) => updates.push(facts),
  });
  const printed = [
    "*** Waiting for passcode to be entered on the device ***",
    "\u001b[u\u001b[1A\u001b[1A\u001b[1A\u001b[2K",
    "Backup     [############..................]  40%",
    "Receiving  /var/mobile/notes",
    "           Backup Successful.",
    "           [=====>                        ]  17.5%   1.0 MB / 5.7 MB     ",
    "Status     Receiving files\u001b[s",
  ];
  for (const line of printed) output.take(line);
  expect(updates).toMatchObject([{ message: "Enter the passcode on the phone" }, { percent: 40 }]);
  expect(logged).toEqual([printed[0]]);
  expect(output.failure(0)).toMatchObject({ code: "action_failed" });
  output.take("Backup Successful.");
  expect([output.failure(0), output.failure(137)?.code]).toEqual([undefined, "action_failed"]);
});
