import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ANDROID, describeTargets, IOS, IPHONE } from "../../rig/targets.js";
import { ownFarm } from "../../rig/farm/index.js";
import { describeWith } from "../../rig/needs.js";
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
      const file = join(writeFiles(on.daemon.folder, { "flow.yaml": FLOW }), "flow.yaml");
      const { stdout } = await on.daemon.cli(["run", file, "--device", on.deviceId, "--no-trace"]);
      expect(stdout).toMatch(/^passed .*\n +warning: flow.yaml:4:3: No field has the focus.*\n\n/);
    });
  },
  { targets: [ANDROID, IOS, IPHONE] },
);
