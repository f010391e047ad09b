import { describe, expect, it } from "vitest";
import { describeBothWays, macForSuite, SAMPLE } from "./helpers.js";

/** Opens a terminal on a connection of its own, and gathers its output as it comes. */
async function open({ daemon, deviceId }, name: string, args: object) {
  const wire = await daemon.connect();
  await wire.call("daemon/subscribe", { topics: ["progress"] });
  const result = wire.tool(name, { deviceId, stream: true, ...args });
  const opened = await Promise.race([wire.until(({ params }) => params?.item?.terminalId), result]);
  const { terminalId } = opened.params.item;
  const chunks = () => wire.notifications.flatMap(({ params }) => params.output?.data ?? []);
  return {
    wire,
    result,
    terminalId,
    text: () => Buffer.concat(chunks().map((data) => Buffer.from(data, "base64"))).toString(),
    type: (text: string) => wire.tool("writeTerminal", { terminalId, data: Buffer.from(text).toString("base64") }),
  };
}

describeBothWays("an app's console", {}, (mac, remote) => {
  it("gives each line as it is written and nothing of simctl's, and ends with the app", async () => {
    const { text, result } = await open(mac, "launchConsole", { appId: SAMPLE, args: ["-v"], env: { A: "1" } });
    await mac.rig.log(mac.deviceId, { process: SAMPLE, message: "héllo ✓" });
    await expect.poll(text).toContain("héllo ✓\n");
    expect(text()).not.toContain(`${SAMPLE}: `);
    expect((await mac.inspect()).lastLaunch).toMatchObject({ args: ["-v"], env: { A: "1" } });
    await mac.rig.crashApp(mac.deviceId, SAMPLE);
    expect(await result).toEqual({ success: true });
    expect(text()).toContain("Crashed: Fatal error\n");
  });

  it("ends the app when its caller goes", async () => {
    const { wire, result } = await open(mac, "launchConsole", { appId: SAMPLE });
    result.catch(() => {});
    expect(await mac.inspect()).toMatchObject({ appId: SAMPLE });
    wire.close();
    await expect.poll(async () => (await mac.inspect()).appId).not.toBe(SAMPLE);
  });

  it.runIf(remote)("does not take a failure to ask about the app for its end", async () => {
    const { result } = await open(mac, "launchConsole", { appId: SAMPLE });
    await mac.rig.fault({ on: "rpc list_apps", error: "The list timed out", times: 1 });
    expect(await result).toMatchObject({ success: false, error: expect.stringContaining("The list timed out") });
  });

  it("names an app that is not installed", async () => {
    expect(await mac.tool("launchConsole", { appId: "com.example.none" })).toMatchObject({ code: "app_not_found" });
  });
});

describe("a simulator's shell", () => {
  const mac = macForSuite();

  it("runs the Mac's programs with their arguments as given, and tells the true exit code", async () => {
    const command = ["sh", "-c", 'printf %s "$1"; echo no >&2; exit 7', "sh", "$(a) 'b'"];
    expect(await mac.tool("openShell", { command })).toMatchObject({ stdout: "$(a) 'b'", stderr: "no\n", exitCode: 7 });
  });

  it("gives simctl no command that looks like an option", async () => {
    await expect(mac.tool("openShell", { command: ["--standalone", "ls"] })).rejects.toMatchObject({
      code: "invalid_params",
    });
  });

  it("prefers the simulator's own programs", async () => {
    const { stdout } = await mac.tool("openShell", { command: ["launchctl", "list"] });
    expect(stdout).toContain("UIKitApplication");
  });

  it("is a terminal that can be resized", async () => {
    const shell = await open(mac, "openShell", { interactive: true, size: { columns: 81, rows: 25 } });
    await shell.type("stty size\n");
    await expect.poll(shell.text).toContain("25 81");
    await shell.wire.tool("resizeTerminal", { terminalId: shell.terminalId, columns: 132, rows: 43 });
    await shell.type("stty size; exit 3\n");
    expect(await shell.result).toMatchObject({ exitCode: 3 });
    expect(shell.text()).toContain("43 132");
  });

  it.each([{}, { size: { columns: 80, rows: 24 } }])("loses none of a long output, with %j", async (size) => {
    const shell = await open(mac, "openShell", { command: ["seq", "200000"], ...size });
    await shell.result;
    expect(shell.text().match(/\d+/g)).toHaveLength(200_000);
  });

  it.each([{}, { size: { columns: 80, rows: 24 } }])("is ended with its lease, with %j", async (size) => {
    const command = ["sh", "-c", "echo $$; exec sleep 600"];
    const shell = await open(mac, "openShell", { command, sessionUuid: "shell", ...size });
    const ended = shell.result.catch((error) => error);
    await expect.poll(shell.text).toMatch(/^\d+\s/);
    await mac.daemon.call("daemon/releaseSession", { sessionId: "shell" });
    expect(await ended).toBeInstanceOf(Error);
    await expect
      .poll(() => {
        try {
          return process.kill(Number(shell.text()), 0);
        } catch {
          return false;
        }
      })
      .toBe(false);
  });
});
