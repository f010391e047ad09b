import { expect, it } from "vitest";
import { startIosRig } from "../rig/ios/index.js";
import { blocksOf, makeMachine } from "./runner.js";

const example = blocksOf("README.md").find(({ code }) => code.includes("--virtual")).code;

async function pasteTwice(machine) {
  const printed = await machine.paste(`${example}${example}`);
  expect(printed.match(/Signed in as ada@example\.com$/gm)).toHaveLength(2);
  expect(machine.has("items.png")).toBe(true);
  expect(JSON.parse(await machine.paste("handset sessions --json")).sessions).toEqual([]);
}

it("has an example that signs in when pasted twice, on a machine with no devices", () => pasteTwice(makeMachine()));

it("has an example that leaves a Mac's booted simulator alone, even when its first line fails", async () => {
  const rig = await startIosRig();
  const machine = makeMachine(rig);
  expect(await machine.paste("handset devices")).toContain(rig.deviceId);
  // As when the daemon is an installed service, which refuses --virtual. A terminal goes on to the next line.
  await machine.paste(`set +e; ${example.replace(/.*/, "false")}`, { fails: true });
  await pasteTwice(machine);
  expect(await rig.received(rig.deviceId)).toEqual([]);
  await machine.paste("handset daemon restart --virtual 0");
  expect(await machine.paste("handset acquire --platform ios")).toContain(rig.deviceId);
});
