import type { ListedDevice } from "../../../protocol/tools/devices.js";
import { type Check, skipIfUnsupported, verify } from "./subject.js";

/** The first read may have to build WebDriverAgent. */
const FIRST_READ_MS = 20 * 60_000;
const GREENWICH = { latitude: 51.4779, longitude: -0.0015 };

const isIphone = ({ kind }: ListedDevice) => kind === "iphone";

/** On a phone that has no runner, it is skipped with the reason and its cure. */
export const RUNNER_CHECK: Check = {
  name: "starts WebDriverAgent",
  needs: [],
  appliesTo: (device) => isIphone(device) || device.automation?.path === "WebDriverAgent",
  async run({ lease, options: { signal } }) {
    await lease.tool("observe", {}, { signal, timeoutMs: FIRST_READ_MS }).catch(skipIfUnsupported);
  },
};

/** What a phone does by other means than a simulator. */
export const PHONE_CHECKS: readonly Check[] = [
  {
    name: "reads the phone's log",
    needs: ["readLogs", "launchApp"],
    appliesTo: isIphone,
    async run(subject) {
      await subject.untilTrue("changed with an entry in the log", async () => {
        await subject.tool("launchApp", { appId: subject.settingsId, coldBoot: true });
        return (await subject.tool("readLogs", { tail: 1 })).entries.length > 0;
      });
    },
  },
  {
    name: "lists crash reports, and leaves them on the phone",
    needs: ["listCrashes", "readCrash"],
    appliesTo: isIphone,
    async run(subject) {
      const names = async () => (await subject.tool("listCrashes")).crashes.map(({ name }) => name);
      const [name] = await names();
      if (name === undefined) return;
      await subject.tool("readCrash", { name });
      verify((await names()).includes(name), "A crash report was gone once it had been read.");
    },
  },
  {
    name: "is given a location, and has it taken away",
    needs: ["setLocation", "clearLocation"],
    appliesTo: isIphone,
    run: (subject) =>
      subject.undoing(
        async () => void (await subject.tool("setLocation", GREENWICH)),
        (on) => on.tool("clearLocation"),
      ),
  },
];
