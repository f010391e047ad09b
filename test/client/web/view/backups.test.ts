import { expect, it, onTestFinished } from "vitest";
import { hold, useBackupRig } from "../../../daemon/backups/rig.js";
import { launchBrowser, openPage } from "../../../rig/browser.js";
import { describeWith } from "../../../rig/needs.js";
import { startView } from "../../../rig/view.js";

describeWith(["chromium", "idevice_id"], "backups in the view", () => {
  const world = useBackupRig();

  it("starts one, shows its progress, stops it, and shows the last good one of a phone that has gone", async () => {
    const name = "<b>Zoë’s</b> iPhone";
    const phone = await world.attach({ name });
    const [browser, view] = await Promise.all([launchBrowser(), startView(world.daemon), world.backUp(phone)]);
    onTestFinished(async () => void (await Promise.all([browser.close(), view.stop()])));
    const { page, problems } = await openPage(browser);
    await page.goto(view.link);
    const shown = () => page.getByRole("region", { name: "Backups" }).innerText();
    const press = (label: string) => page.getByRole("button", { name: label, exact: true }).click();

    hold(phone);
    await press(`Back up ${name}`);
    await expect.poll(shown).toMatch(/Last good.*Backing up\s+40%/s);
    await press(`Stop the backup of ${name}`);
    await press("Stop");
    await expect.poll(shown).toContain("Cancelled");
    world.rig.usbmuxd.detachAll();
    await expect.poll(shown).toMatch(/<b>Zoë’s<\/b> iPhone\s+Last good.*Not attached/s);
    expect(problems).toEqual([]);
  });
});
