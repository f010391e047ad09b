import { expect, it } from "vitest";
import { describeTargets } from "../../rig/targets.js";

const appId = "dev.handset.sample";

describeTargets("navigation", (on) => {
  async function must(tool: string, args = {}) {
    const result = await on.tool(tool, args);
    expect(result.error).toBeUndefined();
    return result;
  }

  it("is learnt from an ordinary session, without what was typed", async () => {
    await must("launchApp", { appId });
    await must("inputText", { field: { elementId: "email" }, text: "ada@example.com" });
    await must("inputText", { field: { elementId: "password" }, text: "handset" });
    await must("tapOn", { elementId: "sign-in" });
    await must("tapOn", { text: "Item 2" });
    await must("snapshot");
    await must(...(on.platform === "android" ? ["pressButton", { button: "back" }] : ["tapOn", { text: "Back" }]));
    await must("tapOn", { text: "Settings", report: "diff" });
    await must("tapOn", { text: "Send feedback", report: "snapshot" });

    const graph = await must("getNavigationGraph");
    expect(graph).toMatchObject({ appId, currentScreen: "Feedback", nodeCount: 5, edgeCount: 5, unknownEdges: 0 });
    expect(graph.transitions).toMatchObject([
      { from: "Welcome back", to: "Items", tool: "tapOn", args: { elementId: "sign-in" }, afterTyping: true },
      { from: "Items", to: "Details", args: { text: "Item 2" } },
      { from: "Details", to: "Items", type: on.platform === "android" ? "back" : "tool" },
      { from: "Items", to: "Settings" },
      { from: "Settings", to: "Feedback" },
    ]);
    expect(JSON.stringify(graph)).not.toContain("ada@");
  });

  it("walks several steps, and enters the app by a link that it knows", async () => {
    await must("openLink", { url: "handset-sample://items", report: "snapshot" });
    await must("tapOn", { text: "Item 3", report: "snapshot" });
    expect(await must("navigateTo", { targetScreen: "feedback", report: "snapshot" })).toMatchObject({
      currentScreen: "Feedback",
      stepsExecuted: 3,
      outline: expect.stringContaining("Message"),
    });

    await must("terminateApp", { appId });
    const { path } = await must("navigateTo", { targetScreen: "Settings" });
    expect(path.map(({ tool }) => tool)).toEqual(["openLink", "tapOn"]);
  });
});
