// What working on pictures costs: the time of a scaled JPEG, and the memory of a traced plan.
import assert from "node:assert/strict";
import sharp from "sharp";
import { ANDROID, IOS, type Target, VIRTUAL } from "../rig/targets.js";
import { LineClient, perform } from "./line-client.js";
import { watchPeak } from "./parties.js";
import { type Bench, mebibytes } from "./report.js";
import { interleave } from "./timing.js";

const WIDTH = 600;
const MAX_RATIO = 1.3;
const MAX_PEAK_MIB = 150;
const STEPS = 20;
const PLACES = { Android: ANDROID, iOS: IOS, "a virtual device": VIRTUAL };

async function start(bench: Bench, target: Target) {
  const { daemon, deviceId } = bench.own(await target.start());
  return { daemon, deviceId, client: bench.own(await LineClient.open(daemon.socketPath)) };
}

export async function scaledJpeg(bench: Bench) {
  // Or it would answer each round from the one before.
  sharp.cache(false);
  for (const [where, target] of Object.entries(PLACES)) {
    const { client, deviceId } = await start(bench, target);
    const { sessionId: sessionUuid } = await client.call("daemon/acquireSession", { deviceId });
    await perform(client.tool("launchApp", { sessionUuid, appId: "dev.handset.sample" }));
    const plain = client.tool("screenshot", { sessionUuid });
    const withSharp = async () => {
      const { content } = await plain.run();
      return sharp(Buffer.from(content[1].data, "base64")).resize(WIDTH).jpeg({ quality: 80 }).toBuffer();
    };
    const times = await interleave(40, {
      floor: { run: withSharp },
      handset: client.tool("screenshot", { sessionUuid, format: "jpeg", maxWidth: WIDTH }, /"data":"\/9j\//),
    });
    const name = `A JPEG ${WIDTH} wide, ${where}, over a plain screenshot and sharp alone`;
    bench.compare({ name, target: MAX_RATIO, ...times });
  }
}

/** Every step leaves another picture. */
function planOnSampleApp() {
  const steps = [
    { tool: "launchApp", appId: "dev.handset.sample" },
    { tool: "inputText", field: { text: "Email" }, text: "ada@example.com" },
    { tool: "inputText", field: { text: "Password" }, text: "handset", imeAction: "done" },
  ];
  for (let item = 1; steps.length < STEPS; item++) {
    steps.push({ tool: "openLink", url: `handset-sample://items/${item}` }, { tool: "tapOn", text: "Back" });
  }
  return JSON.stringify({ name: "pictures", steps: steps.slice(0, STEPS) });
}

export async function tracedPlan(bench: Bench) {
  for (const [where, target] of Object.entries(PLACES)) {
    const { daemon, deviceId } = await start(bench, target);
    const peak = watchPeak(bench, daemon.pid);
    const ran = await daemon.tool("executePlan", { planContent: planOnSampleApp(), deviceId });
    assert.equal(ran.executedSteps, STEPS, ran.error);
    // This waits for the last picture to be written.
    const { captures } = await daemon.tool("getHistory", { sessionUuid: ran.sessionUuid, captures: true });
    assert(Object.values(captures).filter(({ picture }) => picture).length >= STEPS / 2, "The trace lacks pictures.");
    const bytes = peak();
    bench.read({
      name: `Peak memory of a traced plan of ${STEPS} steps, ${where}`,
      value: `${mebibytes(bytes)} MiB`,
      target: `≤ ${MAX_PEAK_MIB} MiB`,
      met: bytes <= MAX_PEAK_MIB * 2 ** 20,
    });
  }
}
