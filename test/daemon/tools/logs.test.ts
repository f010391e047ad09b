import { beforeAll, expect, it } from "vitest";
import { describeTargets } from "../../rig/targets.js";
import { appId, cli, crash, everyPage, failure, handset, heard, must } from "./rig.js";

describeTargets("logs and crashes", (on) => {
  /** The app logs "Opened item 7". */
  const open = (item) => must(on, "openLink", { url: `handset-sample://items/${item}` });
  const opened = { appId, text: "opened ITEM 1" };
  const messages = (entries) => entries.map(({ message }) => message);
  const expected = [11, 12, 13, 14, 15].map((item) => `Opened item ${item}`);

  beforeAll(async () => {
    await must(on, "launchApp", { appId });
    for (const item of [11, 12, 13, 14, 15]) await open(item);
  });

  it("are searched by app, text, level and time", async () => {
    const { entries } = await must(on, "readLogs", opened);
    expect(messages(entries)).toEqual(expected);
    expect(entries[0]).toMatchObject({ level: "info", pid: expect.any(Number) });
    expect((await must(on, "readLogs", { ...opened, level: "warn" })).entries).toEqual([]);
    const [since, until] = [entries[1].time, entries[3].time];
    const between = entries.filter(({ time }) => time >= since && time <= until);
    expect((await must(on, "readLogs", { ...opened, since, until })).entries).toEqual(between);
    expect(messages((await must(on, "readLogs", { ...opened, tail: 2 })).entries)).toEqual(expected.slice(-2));
  });

  it("come in pages, and refuse another list's cursor", async () => {
    expect(messages(await everyPage(on, "readLogs", "entries", { ...opened, limit: 2 }))).toEqual(expected);
    const { nextCursor: cursor } = await must(on, "readLogs", { limit: 1 });
    expect(await failure(on.tool("listCrashes", { cursor }))).toMatchObject({ code: "invalid_params" });
  });

  it("are printed for people", async () => {
    const printed = await handset(on, "logs", "--app", appId, "--text", "item 15", "--since", "1h");
    expect(printed).toMatch(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} info +\S+\[\d+\]: Opened item 15$/);
  });

  it("are followed from now on", async () => {
    const following = cli(on, ["logs", "--follow", "--app", appId, "--text", "Opened", "--json"]);
    const said = heard(following.stdout);
    let item = 200;
    await expect.poll(() => open(++item).then(said), { interval: 200 }).toContain("\n");
    following.kill("SIGINT");
    await following;
    expect(JSON.parse(said().split("\n")[0]).message).toMatch(/^Opened item 2\d\d$/);
  });

  it("give a console that ends when the app does", async () => {
    await must(on, "terminateApp", { appId });
    const attached = cli(on, ["launch", appId, "--console"]);
    const said = heard(attached.stdout);
    await expect.poll(() => open(77).then(said), { interval: 500 }).toContain("Opened item 77");
    await must(on, "terminateApp", { appId });
    expect((await attached).stderr).not.toContain("error:");
  });

  it("list crashes newest first, show them and delete them", async () => {
    for (const count of [1, 2]) {
      await must(on, "launchApp", { appId });
      await crash(on);
      await expect.poll(async () => (await must(on, "listCrashes", { appId })).crashes).toHaveLength(count);
    }
    const [newest, oldest] = await everyPage(on, "listCrashes", "crashes", { appId, limit: 1 });
    expect(newest).toMatchObject({ appId, time: expect.any(Number) });
    expect(newest.time).toBeGreaterThanOrEqual(oldest.time);
    expect(JSON.parse(await handset(on, "crashes", "show", "--json")).name).toBe(newest.name);
    const { report } = await must(on, "readCrash", { name: oldest.name });
    expect(report).toContain(appId);
    expect(report).toContain(String(oldest.pid));
    expect((await must(on, "listCrashes", { appId: "com.example.other" })).crashes).toEqual([]);

    expect((await failure(on.tool("deleteCrashes"))).error).toMatch(/exactly one of name, appId and all/);
    expect((await failure(on.daemon.tool("deleteCrashes", { all: true }))).error).toMatch(/never guesses/);
    expect(await handset(on, "crashes", "delete", "--all")).toBe("Deleted 2 crash reports");
    expect(await failure(on.tool("readCrash"))).toMatchObject({ code: "file_not_found" });
    expect(await failure(on.tool("deleteCrashes", { name: oldest.name }))).toMatchObject({ code: "file_not_found" });
  });
});
