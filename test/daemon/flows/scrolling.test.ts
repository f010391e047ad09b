import { expect, test } from "vitest";
import { ownDaemon } from "../../rig/daemon.js";

const rows = (repeat: number) => ({ list: [{ cell: "Row {{index}}", height: 44, repeat }] });
const app = {
  appId: "com.example.lists",
  screens: {
    menu: { elements: ["full", "short"].map((name) => ({ button: name, tap: name })) },
    full: { elements: [rows(60)] },
    short: { elements: [rows(2)] },
  },
};

test("a scroll waits for more rows only in a list that is not full", async () => {
  const daemon = await ownDaemon({ virtual: 1, app });
  const waitsOn = async (sessionUuid: string) => {
    const tool = (name: string, args: object) => daemon.tool(name, { ...args, sessionUuid });
    await tool("launchApp", { appId: app.appId, coldBoot: true });
    await tool("flowTap", { element: { text: sessionUuid } });
    // This takes the 500 ms that any list gets after an action.
    await tool("flowFind", { element: { text: "Nowhere" }, state: "notVisible" });
    await tool("flowScroll", { element: { text: "Nowhere" }, direction: "up", duration: 1, timeout: 0 });
    const { calls } = await daemon.tool("getHistory", { sessionUuid });
    await daemon.call("daemon/releaseSession", { sessionId: sessionUuid });
    return calls.at(-1).waits?.[0].text;
  };
  expect(await waitsOn("full")).not.toBe('waiting for "Nowhere" to appear');
  expect(await waitsOn("short")).toBe('waiting for "Nowhere" to appear');
});
