import { expect, it, onTestFinished } from "vitest";
import { Simctl } from "../../../../daemon/drivers/ios/simctl/simctl.js";
import { SimulatorList } from "../../../../daemon/drivers/ios/simulator/list.js";
import { config } from "../../../../protocol/index.js";
import { startIosRig } from "../../../rig/ios/index.js";
import { ManualClock, silent } from "../../pool/harness.js";

it("lists ever more rarely without Xcode, up to a minute, and as often as before once it is there", async () => {
  const mac = await startIosRig({ selected: "nothing" });
  const clock = new ManualClock();
  const env = { ...process.env, ...mac.env };
  const setup = { config: config.parse({ ios: { refreshSeconds: 10 } }), env, home: mac.folder, clock, log: silent };
  const list = new SimulatorList(setup, [new Simctl(`${mac.bin}/xcrun`, env)], () => {});
  onTestFinished(async () => {
    await list.stop();
    await mac.stop();
  });

  // The refresher starts itself again after each pause, and is told how long that was.
  const pauses: number[] = [];
  const start = list.refresher.start.bind(list.refresher);
  list.refresher.start = (pauseMs) => {
    pauses.push(pauseMs);
    start(pauseMs);
  };
  async function waitOutPause() {
    await list.refresher.refresh(list.refresher.background).catch(() => {});
    await clock.advance(0);
    const [pause] = clock.timers;
    await clock.advance(pause.at - clock.monotonic());
  }

  start();
  for (let round = 0; round < 5; round++) await waitOutPause();
  expect(pauses).toEqual([10_000, 20_000, 40_000, 60_000, 60_000]);
  expect(await mac.calls("simctl")).toEqual([]);

  await mac.selectDeveloperTools("xcode");
  // The listing that is under way may have looked before that.
  await waitOutPause();
  await waitOutPause();
  expect(pauses.at(-1)).toBe(10_000);
  expect([...list.known.keys()]).toEqual(mac.deviceIds);
});
