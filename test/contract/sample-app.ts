import { beforeEach, expect, it, onTestFinished } from "vitest";

const appId = "dev.handset.sample";

/** What the sample app must do on every driver. */
export function sampleAppTests(on) {
  const succeed = async (name, args?) => {
    const result = await on.tool(name, args);
    expect(result, result.error).toMatchObject({ success: true });
    return result;
  };
  const outline = async () => (await succeed("snapshot")).outline;
  const open = (page) => succeed("openLink", { url: `handset-sample://${page}` });
  beforeEach(() => succeed("launchApp", { appId, coldBoot: true }));

  it("signs in under a lease", async () => {
    const { sessionId } = await on.daemon.call("daemon/acquireSession", { deviceId: on.deviceId });
    onTestFinished(() => on.daemon.call("daemon/releaseSession", { sessionId }));
    const leased = (name, args?) => succeed(name, { ...args, sessionUuid: sessionId });
    await leased("launchApp", { appId });
    await leased("tapOn", { text: "Email" });
    await leased("inputText", { text: "o'neil+1@example.com" });
    await leased("tapOn", { text: "Password" });
    await leased("inputText", { text: "handset" });
    await leased("tapOn", { text: "Sign in" });
    expect((await leased("snapshot")).outline).toContain("Signed in as o'neil+1@example.com");
  });

  // The CLI knows nothing of drivers, so one is enough.
  if (on.kind === "virtual")
    it("signs in through the CLI, under a lease", async () => {
      const acquired = await on.daemon.cli(["acquire", "--device", on.deviceId, "--json"]);
      const env = { HANDSET_SESSION: JSON.parse(acquired.stdout).sessionId };
      const handset = async (...args) => {
        const { exitCode, stdout, stderr } = await on.daemon.cli(args, { env });
        expect(exitCode, `handset ${args.join(" ")}: ${stderr}`).toBe(0);
        return stdout;
      };
      try {
        await handset("launch", appId);
        await handset("tap", "Email");
        await handset("type", "o'neil+1@example.com");
        await handset("tap", "Password");
        await handset("type", "handset");
        await handset("tap", "Sign in");
        expect(await handset("snapshot")).toContain("Signed in as o'neil+1@example.com");
      } finally {
        await handset("release");
      }
    });

  it("shows the error for a wrong password, and never the password", async () => {
    await succeed("inputText", { field: { text: "Password" }, text: "hunter2" });
    await succeed("tapOn", { text: "Sign in" });
    expect(await outline()).toContain("Wrong email or password");
    expect(JSON.stringify([await outline(), await succeed("observe")])).not.toContain("hunter2");
  });

  it("scrolls to a row, and taps it by the label on its child", async () => {
    await open("items");
    await succeed("swipeOn", { direction: "up", lookFor: { text: "Item 25" } });
    const tapped = await succeed("tapOn", { text: "Item 25", report: "snapshot" });
    expect(tapped.outline).toMatch(/Item 25[\s\S]*Add to basket/);
  });

  it("tells a long press from a tap", async () => {
    await open("items");
    await succeed("tapOn", { text: "Item 2", action: "longPress" });
    expect(await outline()).toContain("Copy link");
  });

  it("follows a deep link, and finds an element by id", async () => {
    await open("items/7");
    await succeed("tapOn", { elementId: "add" });
    expect(await outline()).toMatch(/Item 7[\s\S]*Added to your basket/);
  });

  it("reads a switch before and after a tap", async () => {
    await open("settings");
    const checked = async () => (await succeed("waitFor", { text: "Share analytics" })).element.checked === "true";
    const before = await checked();
    await succeed("tapOn", { text: "Share analytics" });
    expect(await checked()).toBe(!before);
  });

  it("waits for a control that is enabled late, and one that appears late", async () => {
    await open("trouble");
    await succeed("tapOn", { text: "Enabled late" });
    expect(await outline()).toContain("Tapped once enabled");
    await succeed("tapOn", { text: "Appears late" });
    expect(await outline()).toContain("Tapped once there");
  });

  it("never reports a tap that the keyboard took", async () => {
    await open("feedback");
    await succeed("inputText", { field: { text: "Message" }, text: "Hello" });
    const { success } = await on.tool("tapOn", { text: "Send", searchUntil: { duration: 300 } });
    if (success) expect(await outline()).toContain("Thank you");
    else expect((await succeed("waitFor", { text: "Hello" })).element.text).toBe("Hello");
  });

  it("brings a running app back as it was, and starts it afresh when asked", async () => {
    await open("items/7");
    await succeed("homeScreen");
    expect(await outline()).not.toContain("Item 7");
    await succeed("launchApp", { appId });
    expect(await outline()).toContain("Item 7");
    await succeed("launchApp", { appId, coldBoot: true });
    expect(await outline()).toContain("Welcome back");
  });
}
