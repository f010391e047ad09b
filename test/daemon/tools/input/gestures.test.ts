import { describe, expect, it } from "vitest";
import { appOf, useDevice } from "../../../rig/screens.js";

const phone = useDevice({
  app: appOf({
    home: {
      title: "Songs",
      elements: [{ id: "songs", list: [{ cell: "Song {{index}}", repeat: 60, tap: "player" }] }],
      shake: "player",
    },
    player: {
      title: "Player",
      elements: [{ image: "Cover", height: 300 }, { button: "Track" }, { button: "Bin", enabled: false }],
    },
    shelves: {
      elements: ["A", "B"].map((id) => ({ id, height: 300, list: [{ cell: `${id}{{index}}`, repeat: 30 }] })),
    },
  }),
});
const inputs = async () => (await phone.received()).inputs;

describe("swipeOn", () => {
  it("moves the finger in the direction, or the other way to scroll towards it", async () => {
    await phone.look();
    const finger = await phone.must("swipeOn", { direction: "up", speed: "fast" });
    expect(finger).toMatchObject({ targetType: "element", duration: 100 });
    expect(finger.y2).toBeLessThan(finger.y1);
    expect((await phone.received()).operations).toEqual({ readScreen: 1, swipe: 1 });
    const scroll = await phone.must("swipeOn", { direction: "up", gestureType: "scrollTowardsDirection" });
    expect([scroll.y1, scroll.y2]).toEqual([finger.y2, finger.y1]);
  });

  it("scrolls until the element shows, and not at all when it does", async () => {
    const { ref, scrollIterations } = await phone.must("swipeOn", { direction: "up", lookFor: { text: "Song 45" } });
    expect(scrollIterations).toBeGreaterThan(1);
    expect(await phone.must("swipeOn", { direction: "up", lookFor: { ref } })).toMatchObject({
      found: true,
      scrollIterations: 0,
    });
    await phone.must("tapOn", { ref });
    expect((await inputs()).at(-1).target).toBe("Song 45");
  });

  it("swipes there and back as a boomerang", async () => {
    const boomerang = { direction: "up", boomerang: true, apexPause: 10, returnSpeed: 2 };
    const { y1, y2, duration } = await phone.must("swipeOn", boomerang);
    expect(duration).toBe(300 + 10 + 150);
    expect(await inputs()).toMatchObject([
      { y: y1, toY: y2 },
      { y: y2, toY: y1 },
    ]);
    await expect(phone.tool("swipeOn", { ...boomerang, lookFor: { text: "Song 9" } })).rejects.toThrow("lookFor");
    await expect(phone.tool("swipeOn", { direction: "up", apexPause: 0 })).rejects.toThrow("need boomerang");
  });

  it("names what it found, which may say more than was asked for", async () => {
    const { message } = await phone.must("swipeOn", { direction: "up", lookFor: { text: "Song" } });
    expect(message).toMatch(/^Found \w+ "Song 1" after 0 swipes$/);
  });

  it("stops at the end of the list", async () => {
    const result = await phone.tool("swipeOn", { direction: "up", lookFor: { text: "Song 61" } });
    expect(result).toMatchObject({
      code: "element_not_found",
      found: false,
      scrollIterations: (await inputs()).length,
    });
    expect(result.error).toContain("nothing moves further");
    expect(await phone.outline()).toContain("Song 60");
  });

  it.each([{ elementId: "A" }, { text: "A2" }])("stays in the container %j", async (container) => {
    await phone.open("shelves");
    await phone.must("swipeOn", { direction: "up", container, lookFor: { text: "A20" } });
    expect(await phone.outline()).toMatch(/: B1$/m);
  });

  it("swipes a row sideways along its whole width", async () => {
    const row = await phone.must("waitFor", { text: "Song 3" });
    const { x1, x2, y1 } = await phone.must("swipeOn", { direction: "left", container: { text: "Song 3" } });
    expect(x1 - x2).toBeGreaterThan(200);
    expect(Math.abs(y1 - row.element.bounds.top)).toBeLessThan(40);
  });
});

it("swipes between two points", async () => {
  await phone.must("swipeAt", { x1: 10, y1: 500, x2: 20, y2: 200 });
  expect(await inputs()).toMatchObject([{ type: "swipe", x: 10, y: 500, toX: 20, toY: 200 }]);
});

it("drags one element onto another with one read", async () => {
  await phone.open("player");
  await phone.look();
  const { distance } = await phone.must("dragAndDrop", { source: { text: "Track" }, target: { text: "Bin" } });
  const { inputs, operations } = await phone.received();
  expect(operations).toEqual({ readScreen: 1, drag: 1 });
  expect(inputs[0].toY - inputs[0].y).toBeCloseTo(distance, 0);
});

it("pinches within the element, and refuses distances that go the other way or off the screen", async () => {
  await phone.open("player");
  const out = await phone.must("pinchOn", { direction: "out", container: { text: "Cover" }, scale: 2 });
  expect(out.distanceEnd).toBe(270);
  expect(await inputs()).toMatchObject([{ type: "pinch", value: "2" }]);
  const closed = await phone.must("pinchOn", { direction: "in" });
  expect(closed.distanceEnd).toBeLessThan(closed.distanceStart);
  await expect(phone.tool("pinchOn", { direction: "in", scale: 2 })).rejects.toThrow("ends narrower");
  await expect(phone.tool("pinchOn", { direction: "out", distanceEnd: 900 })).rejects.toThrow("leave the screen");
});

it("pinches on the largest picture, or on the screen, up to its edges if asked to", async () => {
  await phone.open("player");
  const { bounds } = (await phone.must("waitFor", { text: "Cover" })).element;
  const aimed = await phone.must("pinchOn", { direction: "out" });
  expect(aimed).toMatchObject({ targetType: "element", centerY: Math.floor((bounds.top + bounds.bottom) / 2) });
  const plain = await phone.must("pinchOn", { direction: "out", autoTarget: false });
  expect(plain).toMatchObject({ targetType: "screen", centerY: 437 });
  const wide = await phone.must("pinchOn", { direction: "out", autoTarget: false, includeSystemInsets: true });
  expect(wide.distanceEnd).toBeGreaterThan(plain.distanceEnd);
});

it("pinches about a point, with fingers that stay on the screen", async () => {
  const made = await phone.must("pinchOn", { direction: "out", centerX: 50, centerY: 300 });
  expect(made).toMatchObject({ centerX: 50, centerY: 300, distanceEnd: 90, targetType: "screen" });
  await expect(phone.tool("pinchOn", { direction: "out", centerX: 500 })).rejects.toThrow("outside the screen");
});

it("rotates, and says when there was nothing to do", async () => {
  const turned = await phone.must("rotate", { orientation: "landscape", report: "snapshot" });
  expect(turned).toMatchObject({ previousOrientation: "portrait", rotationPerformed: true, value: 1 });
  expect(turned.outline).toContain("874x402");
  expect(await phone.must("rotate", { orientation: "landscape" })).toMatchObject({ rotationPerformed: false });
  await phone.must("rotate", { orientation: "portrait" });
});

it("shakes, and presses buttons by any of their names", async () => {
  expect((await phone.must("shake", { report: "snapshot" })).outline).toContain("Player");
  await phone.must("homeScreen");
  await phone.must("pressKey", { key: "home" });
  await phone.must("pressButton", { button: "home" });
  expect((await inputs()).map(({ type, value }) => value ?? type)).toEqual(["shake", "home", "home", "home"]);
  await phone.must("recentApps", { deviceId: "virtual-1" });
  expect((await phone.daemon.call("virtual/received", { deviceId: "virtual-1" })).inputs).toMatchObject([
    { value: "recent" },
  ]);
});
