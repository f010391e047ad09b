import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { keepWorking, withDemoDaemon } from "../../../../client/cli/demo/rounds.js";
import { makeSandbox } from "../../../rig/sandbox.js";

function demo() {
  const sandbox = makeSandbox();
  onTestFinished(() => sandbox.remove());
  const temp = join(sandbox.folder, "t");
  mkdirSync(temp);
  const leftovers = () => [
    ...readdirSync(temp),
    ...[sandbox.socketPath, join(sandbox.home, "state.db")].filter(existsSync),
  ];
  return { running: sandbox.cli(["demo"], { env: { TMPDIR: temp } }), leftovers };
}

it("tells how three agents share two virtual devices, and leaves nothing behind", async () => {
  const { running, leftovers } = demo();
  const { exitCode, stdout, stderr } = await running;
  expect([exitCode, stderr, leftovers()]).toEqual([0, "", []]);
  expect(stdout).toContain("They are virtual");
  const count = (words) => stdout.split(words).length - 1;
  expect([" leases ", " waits in line", " signs in ", " releases "].map(count)).toEqual([3, 1, 3, 3]);
  expect(stdout.lastIndexOf(" leases ")).toBeGreaterThan(stdout.indexOf(" releases "));
});

it("leaves nothing behind when interrupted", async () => {
  const { running, leftovers } = demo();
  await once(running.stdout, "data");
  running.kill("SIGINT");
  expect([(await running).stderr, leftovers()]).toEqual(["", []]);
});

it("can keep its agents at work, also after one is thrown off its device", () =>
  withDemoDaemon(async (daemon) => {
    const stop = new AbortController();
    const working = keepWorking(daemon, stop.signal);
    const sessions = () => daemon.client.request("daemon/listSessions");
    await expect.poll(async () => (await sessions()).waiting).toHaveLength(1);
    const [{ sessionId, owner }] = (await sessions()).sessions;
    await daemon.client.request("daemon/releaseSession", { sessionId });
    await expect
      .poll(async () => Object.values(await sessions()).flat())
      .toContainEqual(expect.objectContaining({ owner }));
    stop.abort();
    await working;
    expect(await sessions()).toEqual({ sessions: [], waiting: [] });
  }));
