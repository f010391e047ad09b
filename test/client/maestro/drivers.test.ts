import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ownFarm } from "../../rig/farm/index.js";
import { describeWith } from "../../rig/needs.js";
import { ANDROID, describeTargets, IOS, IPHONE } from "../../rig/targets.js";
import { flowOf, SIGN_IN, writeFiles } from "./rig.js";

const FLOW = flowOf(`
- launchApp: { arguments: { server: test } }
- inputText: nowhere${SIGN_IN}
- scrollUntilVisible: { element: Item 20.*, speed: 70 }
- tapOn: Item 20.*
- assertVisible: Add to basket
- openLink: handset-sample://settings
- tapOn: { id: displayName }
- inputText: Ada Lovelace
- eraseText: 9
- hideKeyboard
- assertVisible: { id: displayName, text: Ada }
- assertNotVisible: Add to basket
- stopApp`);

describeTargets(
  "a Maestro flow",
  (on) => {
    test("passes", async () => {
      // An iPhone's driver takes a line break only as a key.
      const flow = on.kind === "iphone" ? FLOW.replace("handset\n- pressKey: enter", '"handset\\n"') : FLOW;
      const file = join(writeFiles(on.daemon.folder, { "flow.yaml": flow }), "flow.yaml");
      const { stdout } = await on.daemon.cli(["run", file, "--device", on.deviceId, "--no-trace"]);
      expect(stdout).toMatch(/^passed .*\n +warning: flow.yaml:4:3: No field has the focus.*\n\n/);
    });
  },
  { targets: [ANDROID, IOS, IPHONE] },
);

describeWith(["nats-server"], "Maestro flows on a farm", () => {
  test("run side by side, and leave their screenshots and traces here", async () => {
    const { ada } = await ownFarm({ workers: { mac: { virtual: 2 } }, users: { ada: {} } });
    writeFiles(ada.folder, {
      "flows/a.yaml": flowOf(`${SIGN_IN}\n- takeScreenshot: items`),
      "flows/b.yaml": flowOf("- launchApp\n- extendedWaitUntil: { visible: Nowhere, timeout: 0 }"),
    });
    const { plans } = JSON.parse((await ada.cli(["run", "flows", "--json", "--save-traces", "traces"])).stdout);
    const [a, b] = plans.map(({ attempts }) => attempts[0]);
    expect([a.error, b.failedStep.line]).toEqual([undefined, 4]);
    expect(a.deviceId).not.toBe(b.deviceId);
    expect([join(ada.folder, "items.png"), b.tracePath].map(existsSync)).toEqual([true, true]);
  });
});
