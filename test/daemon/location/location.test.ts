import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { between } from "../../../daemon/location/sphere.js";
import { describeTargets, VIRTUAL } from "../../rig/targets.js";
import { cli, failure, handset, heard, lease, listen, must, stateOf } from "../tools/rig.js";

const GPX = fileURLToPath(new URL("fixtures/dateline.gpx", import.meta.url));
const sydney = { latitude: -33.86, longitude: 151.21 };
const endless = { from: sydney, heading: 90, speed: "drive", intervalMs: 50 };
const locationOf = async (on) => (await stateOf(on)).location;

describeTargets("the location", (on) => {
  it("is set south of the equator and west of Greenwich", async () => {
    expect(await handset(on, "location", "set", "-34.6,", "-58.38")).toBe("At -34.6, -58.38");
    expect(await locationOf(on)).toEqual({ latitude: -34.6, longitude: -58.38 });
  });

  it("follows a GPX track across the antimeridian to its exact end", async () => {
    const { wire, events } = await listen(on, "location");
    const { distance } = await must(on, "followRoute", { path: GPX, speed: 600, intervalMs: 50 });
    expect(distance).toBeCloseTo(579.7, 0);
    await wire.until(({ params }) => params?.event === "finished");
    for (const { longitude } of events()) expect(Math.abs(longitude)).toBeGreaterThan(179.99);
    expect(events()[0]).toMatchObject({ latitude: -16.8, longitude: 179.998, heading: 90, speed: 600 });
    expect(await locationOf(on)).toEqual({ latitude: -16.801, longitude: -179.997 });
  });

  it("stops moving with the lease", async () => {
    const release = await lease(on, "walker");
    const { wire, events } = await listen(on, "location");
    await must(on, "moveLocation", { ...endless, sessionUuid: "walker" });
    await expect.poll(() => events().length).toBeGreaterThan(2);
    await release();
    await wire.until(({ params }) => params?.event === "stopped");
    await must(on, "setLocation", sydney);
    await wire.until(({ params }) => params?.event === "moved" && !params.sessionId);
    const afterwards = events().slice(events().findIndex(({ event }) => event === "stopped"));
    expect(afterwards.filter(({ event }) => event === "moved")).toHaveLength(1);
    expect(await locationOf(on)).toEqual(sydney);
  });

  if (on.kind !== "simulator") return;

  it("of a lease is cleared at shutdown, and so never reaches the next holder", async () => {
    await lease(on, "visitor");
    await must(on, "setLocation", { ...sydney, sessionUuid: "visitor" });
    await on.daemon.restart();
    expect(await locationOf(on)).toBeUndefined();
  });
});

describeTargets(
  "a journey",
  (on) => {
    const inject = (fault) => on.daemon.call("virtual/inject", { deviceId: on.deviceId, fault });
    const restore = () => on.daemon.call("virtual/restore", { deviceId: on.deviceId });

    it("needs somewhere to start from", async () => {
      expect((await failure(on.tool("moveLocation", { heading: 0 }))).error).toMatch(/no location to move from/);
      expect((await failure(on.tool("controlRoute", { action: "pause" }))).error).toMatch(/no route or move/);
    });

    it("stands still while paused, and goes on from there", async () => {
      const { wire, events } = await listen(on, "location");
      await must(on, "moveLocation", endless);
      await expect.poll(() => events().length).toBeGreaterThan(2);
      const paused = await must(on, "controlRoute", { action: "pause" });
      expect(paused).toMatchObject({ state: "paused", speed: 0 });
      expect(between(sydney, paused).distance).toBeCloseTo(paused.travelled, 1);
      expect(await handset(on, "location", "get")).toMatch(/^Paused at -33.86/);
      expect(await must(on, "controlRoute", { action: "resume" })).toMatchObject({
        travelled: paused.travelled,
        speed: 13.9,
      });
      await wire.until(({ params }) => params?.longitude > paused.longitude);
      await must(on, "controlRoute", { action: "stop" });
      await wire.until(({ params }) => params?.event === "stopped");
      expect(
        events()
          .map(({ event }) => event)
          .join(" "),
      ).toMatch(/^(moved )+paused resumed (moved )+stopped$/);
    });

    it("scatters within its jitter, and still ends exactly", async () => {
      const { wire, events } = await listen(on, "location");
      await must(on, "moveLocation", { ...endless, speed: 0.1, distance: 0.05, jitter: 30 });
      await wire.until(({ params }) => params?.event === "finished");
      const gaps = events().map((event) => between(sydney, event).distance);
      expect(Math.max(...gaps)).toSatisfy((widest) => widest > 0.06 && widest < 30.1);
      expect(gaps.at(-1)).toBeCloseTo(0.05, 2);
    });

    it("holds up no other call, even when a step hangs", async () => {
      await must(on, "moveLocation", endless);
      await must(on, "controlRoute", { action: "pause" });
      await inject({ type: "hang", operation: "setLocation" });
      const steps = async () =>
        (await on.daemon.call("virtual/received", { deviceId: on.deviceId })).operations.setLocation;
      const before = await steps();
      await must(on, "controlRoute", { action: "resume" });
      await expect.poll(steps).toBe(before + 1);
      await must(on, "setAppearance", { appearance: "dark" });
      expect(await steps()).toBe(before + 1);
      await restore();
      await expect.poll(steps).toBeGreaterThan(before + 1);
    });

    it("survives a failed step, and says why it gave up after three", async () => {
      await must(on, "moveLocation", endless);
      await inject({ type: "fail", operation: "setLocation", times: 2 });
      await expect.poll(async () => (await stateOf(on)).faults).toEqual([]);
      const { travelled } = await must(on, "getLocation");
      await expect.poll(async () => (await must(on, "getLocation")).travelled).toBeGreaterThan(travelled);
      await inject({ type: "fail", operation: "setLocation", times: 3, message: "No GPS" });
      await expect
        .poll(() => on.tool("getLocation"))
        .toMatchObject({ state: "fixed", problem: expect.stringContaining("No GPS") });
    });

    it("goes on when the route meant to replace it is refused", async () => {
      await must(on, "moveLocation", endless);
      expect(await failure(on.tool("followRoute", { path: `${GPX}.absent` }))).toMatchObject({
        code: "file_not_found",
      });
      expect(await must(on, "getLocation")).toMatchObject({ state: "moving" });
      expect(await must(on, "clearLocation")).toMatchObject({ state: "unset" });
      expect(await locationOf(on)).toBeUndefined();
    });

    it("leaves no place behind for the next holder", async () => {
      const release = await lease(on, "visitor");
      await must(on, "setLocation", { ...sydney, sessionUuid: "visitor" });
      await release();
      await expect.poll(() => locationOf(on)).toBeUndefined();
    });

    it("is waited for by the CLI, and stopped by Ctrl-C", async () => {
      const route = ["location", "route", "-1,-1", "--wait", "-1.001,-1", "--interval-ms", "50"];
      expect(await handset(on, ...route, "--speed", "200")).toMatch(/-1.001,-1 finished$|^At -1.001, -1/);
      const slow = cli(on, [...route, "--speed", "0.01"]);
      await expect.poll(heard(slow.stdout)).toContain("moved");
      slow.kill("SIGINT");
      expect((await slow).exitCode).toBe(130);
      expect(await must(on, "getLocation")).toMatchObject({ state: "fixed" });
    });
  },
  { targets: [VIRTUAL] },
);
