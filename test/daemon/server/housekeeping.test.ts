import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { ownDaemon } from "../../rig/daemon.js";

describe("the home folder", () => {
  it("loses its oldest artifacts beyond the size, and all beyond the age", async () => {
    const daemon = await ownDaemon({ config: { artifacts: { maxMegabytes: 1, maxAgeDays: 7 } } });
    const folder = join(daemon.home, "artifacts");
    mkdirSync(folder);
    const artifacts = { fresh: [400, 0], recent: [400, 1], surplus: [400, 2] };
    for (const [name, [kilobytes, days]] of Object.entries(artifacts)) {
      writeFileSync(join(folder, name), Buffer.alloc(kilobytes * 1024));
      utimesSync(join(folder, name), 0, Date.now() / 1000 - days * 86_400);
    }
    await daemon.restart();
    await expect.poll(() => readdirSync(folder).sort()).toEqual(["fresh", "recent"]);
    utimesSync(join(folder, "recent"), 0, Date.now() / 1000 - 8 * 86_400);
    await daemon.restart();
    await expect.poll(() => readdirSync(folder)).toEqual(["fresh"]);
  });

  it("rotates the log, and keeps three old ones", async () => {
    const daemon = await ownDaemon();
    await daemon.kill("SIGTERM");
    const log = join(daemon.home, "logs/daemon.log");
    for (const age of [1, 2, 3]) writeFileSync(`${log}.${age}`, `age ${age}`);
    writeFileSync(log, Buffer.alloc(6 * 1024 * 1024));
    await daemon.start();
    await daemon.kill("SIGTERM");
    expect(readdirSync(join(daemon.home, "logs")).sort()).toEqual([
      "daemon.log",
      "daemon.log.1",
      "daemon.log.2",
      "daemon.log.3",
    ]);
    expect(readFileSync(`${log}.3`, "utf8")).toBe("age 2");
    expect(JSON.parse(readFileSync(log, "utf8").split("\n")[0])).toMatchObject({ msg: "started" });
  });
});
