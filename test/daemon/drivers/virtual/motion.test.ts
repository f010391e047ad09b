import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { middle } from "../../../../daemon/drivers/virtual/app/boxes.js";
import { Player } from "../../../../daemon/drivers/virtual/app/index.js";
import { flatten, nameOf } from "../../../../daemon/drivers/virtual/app/view.js";
import { virtualApp } from "../../../../protocol/virtual-app.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

/** Runs the clock until the work is done, and says how long that took. */
async function timed(work) {
  const start = performance.now();
  let done = false;
  work.then(() => {
    done = true;
  });
  for (await pass(0); !done; ) await pass(1);
  return performance.now() - start;
}

async function play(screens, motion: unknown = true) {
  const app = virtualApp.parse({ appId: "app", motion, screens });
  const player = new Player({ platform: "ios", width: 400, height: 800, apps: [app] });
  player.launch("app");
  await pass(600);
  const all = () => flatten(player.scene().roots);
  const find = (name) => all().findLast((each) => each.children.length === 0 && nameOf(each) === name);
  const at = (name) => middle(find(name).bounds);
  return {
    player,
    find,
    at,
    words: () => all().flatMap(({ text }) => text ?? []),
    tap: (name) => player.tap(at(name)),
    last: () => player.received.entries.at(-1),
    offset: () => all().find(({ scroll }) => scroll).scroll.offset,
  };
}

const rows = {
  main: {
    elements: [
      { id: "rows", list: [{ cell: "Row {{index}}", height: 44, repeat: 200, tap: { set: { row: "{{index}}" } } }] },
    ],
  },
};
const flick = { from: { x: 200, y: 600 }, to: { x: 200, y: 300 }, moveMs: 300 };
const opening = (next) => ({
  main: { elements: [{ button: "Open", tap: "next" }] },
  next: { elements: [{ button: "Share" }, { button: "Cancel", tap: { back: true } }], ...next },
});

describe("latency", () => {
  it("lands a touch 60 ms after it is sent, and takes 40 ms for a read", async () => {
    const { player, at, last } = await play(rows);
    const sentAt = Date.now();
    await timed(player.sendTap(at("Row 2")));
    expect(last()).toMatchObject({ target: "Row 2", time: sentAt + 60 });
    expect(await timed(player.read())).toBeCloseTo(40, -0.5);
  });

  it("takes no time without motion, and a swipe scrolls by its length", async () => {
    const { player, offset } = await play(rows, false);
    expect(await timed(Promise.all([player.sendStroke(flick), player.read()]))).toBe(0);
    await pass(1000);
    expect(offset()).toBe(300);
  });

  it("gives the same jitter for the same seed, within its share", async () => {
    const latencies = async (seed) => {
      const { player } = await play(rows, { jitter: 0.5, seed });
      const taken = [];
      while (taken.length < 8) taken.push(await timed(player.sendTap({ x: 1, y: 1 })));
      return taken;
    };
    const first = await latencies(7);
    expect(await latencies(7)).toEqual(first);
    expect(await latencies(8)).not.toEqual(first);
    expect(first.filter((ms) => ms < 30 || ms > 90)).toEqual([]);
  });
});

describe("a list", () => {
  it("coasts from the finger's speed, which falls by 0.998 each millisecond", async () => {
    const { player, offset } = await play(rows);
    await timed(player.sendStroke(flick));
    expect(offset()).toBe(300);
    await pass(500);
    expect(offset()).toBeCloseTo(300 + (1 - 0.998 ** 500) / 0.002, -0.5);
    await pass(1100);
    expect(player.scene().moves).toEqual([]);
    expect(offset()).toBeCloseTo(300 + 0.95 / 0.002, -0.5);
  });

  it("does not coast after a finger that rested", async () => {
    const { player, offset } = await play(rows);
    await timed(player.sendStroke({ ...flick, restMs: 100 }));
    await pass(500);
    expect(offset()).toBe(300);
  });

  it("is only stopped by a touch, and the record says so", async () => {
    const { player, at, last, offset } = await play(rows);
    await timed(player.sendStroke(flick));
    await timed(player.read());
    await timed(player.sendTap(at("Row 16")));
    expect(last()).toMatchObject({ outcome: "stoppedList", target: "rows", moving: true, movedAfterRead: undefined });
    const stoppedAt = offset();
    await pass(500);
    expect([offset(), player.apps.front.get("row")]).toEqual([stoppedAt, ""]);
  });
});

describe("a sheet", () => {
  it("slides in under a touch that was aimed at where it had been", async () => {
    const { player, tap, at, last } = await play(opening({ sheet: true }), { readMs: 0 });
    tap("Open");
    await pass(50);
    await player.read();
    await timed(player.sendTap(at("Share")));
    expect(last()).toMatchObject({ target: "Cancel", aimedAt: "Share", moving: true, movedAfterRead: undefined });
  });

  it("swallows touches until it has slid out", async () => {
    const { player, tap, words, last } = await play(opening({ sheet: true, stacked: true }));
    tap("Open");
    await pass(400);
    tap("Cancel");
    await pass(399);
    tap("Open");
    expect(last().outcome).toBe("swallowed");
    await pass(1);
    expect([words(), player.scene().moves]).toEqual([["Open"], []]);
  });

  it("is there at once without motion, and closes at a tap beside it", async () => {
    const { player, tap, words, find } = await play(opening({ sheet: true }), false);
    tap("Open");
    expect([words(), find("Cancel").bounds.bottom]).toEqual([["Share", "Cancel"], 760]);
    player.tap({ x: 200, y: 100 });
    expect(words()).toEqual(["Open"]);
  });
});

describe("a page", () => {
  it("slides over the one before, with both in the tree, and swallows touches meanwhile", async () => {
    const { tap, words, find, last } = await play(opening({}));
    tap("Open");
    await pass(100);
    expect(words()).toEqual(["Open", "Share", "Cancel"]);
    expect(find("Share").bounds.left).toBeGreaterThan(100);
    tap("Cancel");
    expect(last().outcome).toBe("swallowed");
    await pass(250);
    expect([words(), find("Share").bounds.left]).toEqual([["Share", "Cancel"], 20]);
  });

  it("leaves the one below in the tree when stacked, where no touch or Tab reaches it", async () => {
    const { player, tap, words, last } = await play(
      {
        main: { elements: [{ button: "Open", tap: "next" }, { field: "Below" }] },
        next: { stacked: true, elements: [{ button: "Above" }] },
      },
      false,
    );
    tap("Open");
    expect(words()).toEqual(["Open", "Above"]);
    expect(player.screen().roots[0].children.map(({ layer }) => layer)).toEqual([0, 1]);
    tap("Open");
    expect(last().target).toBe("Above");
    player.pressKey("tab");
    expect(player.focusedText).toBeUndefined();
  });

  it("has no window for a moment after a launch, and as a newWindow opens and closes", async () => {
    const { player, tap, words } = await play(opening({ newWindow: true }));
    for (const act of [() => tap("Open"), () => tap("Cancel"), () => player.launch("app", { restart: true })]) {
      act();
      await pass(299);
      expect(player.scene()).toMatchObject({ noWindow: true, roots: [] });
      await pass(1);
      expect(words()).not.toEqual([]);
    }
  });
});

describe("the keyboard", () => {
  const form = [{ field: "Note" }, { space: "fill" }, { button: "Send" }];

  it("slides up and down, and pushes a screen that avoids it", async () => {
    const { player, tap, find } = await play({ main: { avoidsKeyboard: true, elements: form } });
    const places = () => [player.scene().keyboard?.top, find("Send").bounds.bottom];
    tap("Note");
    await pass(200);
    expect(places()).toEqual([562, 542]);
    await pass(200);
    expect(places()).toEqual([528, 508]);
    player.pressKey("escape");
    await pass(200);
    expect(places()).toEqual([766, 746]);
    await pass(200);
    expect(places()).toEqual([undefined, 780]);
  });

  it("leaves the field that has the focus in sight", async () => {
    const { player, tap, find } = await play({
      main: { avoidsKeyboard: true, elements: [{ group: [{ space: 600 }, { field: "Low" }] }] },
    });
    tap("Low");
    await pass(400);
    expect(find("Low").frame.bottom).toBeLessThan(player.scene().keyboard.top);
    expect(player.type("x")).toBe(true);
  });
});

describe("what moves by itself", () => {
  const late = { main: { elements: [{ button: "Offer", appearAfterMs: 1000 }, { button: "Pay" }] } };

  it.each([400, 0])("is marked when it began after the last read, sliding for %i ms", async (slideMs) => {
    const { player, at, last } = await play(late, { slideMs });
    await timed(player.read());
    const aim = at("Pay");
    await pass(600);
    player.tap(aim);
    expect(last()).toMatchObject({ target: "Offer", aimedAt: "Pay", movedAfterRead: true });
  });

  it("is not marked when an input set it off", async () => {
    const { player, tap, last } = await play(opening({}));
    await timed(player.read());
    tap("Open");
    tap("Open");
    expect([last().outcome, last().movedAfterRead]).toEqual(["swallowed", undefined]);
  });

  it("may go on for ever, and then counts as no move", async () => {
    const elements = [{ spinner: "Busy" }, { carousel: [{ button: "Card {{index}}", repeat: 4 }] }, { button: "Pay" }];
    const { player, tap, find, last } = await play({ main: { elements } });
    await timed(player.read());
    const before = ["Busy", "Card 2"].map((name) => find(name).bounds);
    await pass(150);
    expect(find("Busy").bounds).not.toEqual(before[0]);
    expect(find("Card 2").bounds.left).toBe(before[1].left - 12);
    tap("Pay");
    expect(last()).toMatchObject({ target: "Pay", moving: undefined, movedAfterRead: undefined });
  });
});

it("records what a drag took hold of, and where it let go", async () => {
  const { player, at, last } = await play({ main: { elements: [{ button: "Task" }, { button: "Done" }] } });
  await timed(player.sendStroke({ from: at("Task"), to: at("Done"), type: "drag", pressMs: 600, moveMs: 300 }));
  expect(last()).toMatchObject({ type: "drag", target: "Task", droppedOn: "Done" });
});

it("shows a toast for two seconds, which takes no touch", async () => {
  const elements = [{ button: "Save", height: 700, tap: { toast: "Saved {{device.platform}}" } }];
  const { player, tap, last } = await play({ main: { elements } }, false);
  tap("Save");
  expect(player.scene().toast.text).toBe("Saved ios");
  player.tap(middle(player.scene().toast.bounds));
  expect(last().target).toBe("Save");
  await pass(2000);
  expect(player.scene().toast).toBeUndefined();
});
