import { expect, it } from "vitest";
import { appOf, useDevice } from "../../rig/screens.js";

const phone = useDevice({
  app: appOf(
    { home: { elements: [{ button: "Open", tap: "map" }] }, map: { elements: [{ image: "Map", height: 400 }] } },
    { motion: true },
  ),
});

it.each([
  ["swipeOn", "swipe", { direction: "up" }],
  ["pinchOn", "pinch", { direction: "out" }],
])("%s names no element, and still waits for a page that is sliding in", async (tool, type, args) => {
  await phone.must("tapOn", { text: "Open", searchUntil: { duration: 30_000 } });
  await phone.must(tool, args);
  const gesture = (await phone.received()).inputs.at(-1);
  expect(gesture).toMatchObject({ type, screen: "map" });
  expect([gesture.outcome, gesture.moving]).toEqual([undefined, undefined]);
});
