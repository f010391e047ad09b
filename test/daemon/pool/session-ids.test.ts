import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { connect } from "../../../client/library/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { planOf, sessionsOf } from "../plans/rig.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

const release = (sessionId: string) => daemon.call("daemon/releaseSession", { sessionId });
const planContent = planOf([{ tool: "snapshot" }]);

test("an id that the daemon made up leases only when it is acquired again, also after a restart", async () => {
  const { sessionId } = await daemon.call("daemon/acquireSession");
  const { sessionId: expired } = await daemon.call("daemon/acquireSession", { ttlMs: 1 });
  const { sessionUuid: ofPlan } = await daemon.tool("executePlan", { planContent, trace: false });
  await expect.poll(() => sessionsOf(daemon)).toEqual([sessionId]);
  for (const id of [sessionId, sessionId, expired]) await release(id);
  expect(await daemon.tool("getHistory", { sessionUuid: ofPlan })).toMatchObject({ success: true });
  await daemon.restart("SIGKILL");

  const ended = { code: "session_ended", message: expect.stringContaining("handset acquire") };
  for (const sessionUuid of [sessionId, expired, ofPlan]) {
    await expect(daemon.tool("snapshot", { sessionUuid })).rejects.toMatchObject(ended);
    await expect(daemon.tool("executePlan", { sessionUuid, planContent })).rejects.toMatchObject(ended);
  }
  const { stderr, exitCode } = await daemon.cli(["snapshot"], { env: { HANDSET_SESSION: sessionId } });
  expect([exitCode > 0, stderr]).toEqual([true, expect.stringContaining("unset HANDSET_SESSION")]);
  expect(await sessionsOf(daemon)).toEqual([]);

  await daemon.call("daemon/acquireSession", { sessionId });
  expect(await daemon.tool("snapshot", { sessionUuid: sessionId })).toMatchObject({ success: true });
  await release(sessionId);
});

test("a caller's own id leases again, and the call that leases says so, even when it fails", async () => {
  const client = await connect({ env: daemon.env });
  const sessionUuid = randomUUID();
  const told = [];
  const options = { onLeased: (lease) => told.push(lease) };
  const miss = { sessionUuid, deviceId: "virtual-2", text: "Nowhere", searchUntil: { duration: 0 } };
  await expect(client.tool("tapOn", miss, options)).rejects.toMatchObject({ code: "element_not_found" });
  await client.tool("snapshot", { sessionUuid }, options);
  expect(told).toEqual([
    { sessionId: sessionUuid, deviceId: "virtual-2", deviceName: expect.any(String), ttlMs: 1_800_000 },
  ]);
  await release(sessionUuid);
  await client.tool("executePlan", { sessionUuid, planContent, keepSession: true, trace: false }, options);
  expect(told).toHaveLength(2);
  await release(sessionUuid);
  await client.close();
});
