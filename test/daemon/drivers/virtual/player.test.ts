import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { loadApp, Player } from "../../../../daemon/drivers/virtual/app/index.js";
import { flatten, nameOf } from "../../../../daemon/drivers/virtual/app/view.js";
import { centerOf } from "../../../../daemon/screen/geometry.js";
import { button, keyboardKey, screen } from "../../../../protocol/index.js";
import { virtualApp } from "../../../../protocol/virtual-app.js";

function play(app, platform = "android") {
  let now = 0;
  const timers = new Set();
  const clock = {
    now: () => now,
    monotonic: () => now,
    after(ms, callback) {
      const timer = { at: now + ms, callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
  };
  const parsed = virtualApp.parse({ appId: "app", ...app });
  const player = new Player({ platform, width: 800, height: 1600, density: 2, apps: [parsed], clock });
  player.launch(parsed.appId);
  const all = () => flatten(player.screen().roots);
  const find = (name) => all().findLast((each) => nameOf(each) === name);
  return {
    player,
    timers,
    find,
    words: () => all().flatMap(({ text }) => text ?? []),
    tap: (name, options?) => player.tap(centerOf(find(name).bounds), options),
    pass(ms) {
      now += ms;
      for (const timer of timers) if (timer.at <= now && timers.delete(timer)) timer.callback();
    },
  };
}
const only = (elements, more = {}) => ({ screens: { main: { elements } }, ...more });

describe("time", () => {
  it("brings, enables and removes elements", () => {
    const { words, pass, find } = play(
      only([
        { text: "Loading", disappearAfterMs: 100 },
        { button: "Go", appearAfterMs: 100, enableAfterMs: 200 },
      ]),
    );
    expect(words()).toEqual(["Loading"]);
    pass(100);
    expect([words(), find("Go").disabled]).toEqual([["Go"], true]);
    pass(100);
    expect(find("Go").disabled).toBeUndefined();
  });

  it("delays a launch, and the link that caused it", () => {
    const screens = { main: {}, item: { title: "Item {{id}}" } };
    const { player, words, pass } = play({ launchDelayMs: 50, screens, links: { "app://item/{{id}}": "item" } });
    player.terminate("app");
    expect(player.openLink("app://item/a%20b?from=mail")).toBe("app");
    expect(words()).toEqual([]);
    pass(50);
    expect(words()).toEqual(["Item a b"]);
    expect(player.openLink("app://item/1/more")).toBeUndefined();
  });

  it("leaves no timer behind an app that has stopped", () => {
    const { player, tap, timers } = play(only([{ button: "Go", tap: { waitMs: 10, crash: "late" } }]));
    tap("Go");
    expect(timers.size).toBe(1);
    player.stop();
    expect(timers.size).toBe(0);
  });
});

describe("touches", () => {
  const counter = (more) => only([{ text: "n{{n}}" }, { button: "Add", tap: { set: { n: "{{n}}+" } }, ...more }]);

  it("do nothing on a disabled element, or while they are ignored", () => {
    const disabled = play(counter({ enabled: false }));
    disabled.tap("Add");
    expect(disabled.words()[0]).toBe("n");
    const { tap, words } = play(counter({ ignoreTaps: 1 }));
    tap("Add");
    tap("Add");
    expect(words()[0]).toBe("n+");
  });

  it("tell a long press and a double tap from a tap", () => {
    const { tap, words } = play(counter({ longPress: { set: { n: "long" } }, doubleTap: { set: { n: "double" } } }));
    tap("Add", { holdMs: 600 });
    expect(words()[0]).toBe("nlong");
    tap("Add", { count: 2 });
    expect(words()[0]).toBe("ndouble");
  });

  it("hit the keyboard, and not what it covers", () => {
    const { player, tap } = play(only([{ field: "Note" }, { space: "fill" }, { button: "Send" }]));
    tap("Note");
    tap("Send");
    player.pressButton("back");
    tap("Send");
    expect(player.received.entries.flatMap(({ target }) => target ?? [])).toEqual(["Note", "keyboard", "Send"]);
  });

  it("scroll a list to its end and no further, leaving out what is out of sight", () => {
    const { player, words } = play(only([{ list: [{ cell: "Row {{index}}", repeat: 30 }] }]));
    expect(words()).not.toContain("Row 30");
    for (let swipe = 0; swipe < 9; swipe++) player.swipe({ x: 400, y: 1400 }, { x: 400, y: 400 });
    expect(words().at(-1)).toBe("Row 30");
    expect(words()).not.toContain("Row 1");
  });

  it("keep each repeated checkbox apart", () => {
    const { tap, find } = play(only([{ checkbox: "Box {{index}}", repeat: 2 }]));
    tap("Box 2");
    expect([find("Box 1").checked, find("Box 2").checked]).toEqual([undefined, true]);
  });
});

describe("fields", () => {
  it("hold any text exactly, braces too, and show a password as dots", () =>
    fc.assert(
      fc.property(fc.oneof(fc.string({ unit: "grapheme", minLength: 1 }), fc.constant("{{Secret}} $& $1")), (text) => {
        const { player, tap, words } = play(only([{ field: "Secret", password: true }, { text: "{{Secret}}" }]));
        tap("Secret");
        player.type(text);
        expect(words()).toEqual(["•".repeat([...text].length), text]);
      }),
    ));

  it("edit at the caret, replace a selection and stop at their limit", () => {
    const { player, tap } = play(only([{ field: "A", maxLength: 4 }, { field: "B" }]));
    expect(player.type("lost")).toBe(false);
    tap("A");
    player.type("a🙂c");
    player.pressKey("arrow_left");
    player.pressKey("backspace");
    player.type("xyz");
    expect(player.focusedText).toBe("axyc");
    player.selectAll();
    player.type("n");
    player.imeAction("next");
    player.type("b");
    expect(player.apps.front.allValues()).toEqual({ A: "n", B: "b" });
  });

  it("take no text once they have gone", () => {
    const { player, tap, pass } = play(only([{ field: "Code", disappearAfterMs: 10 }]));
    tap("Code");
    pass(10);
    expect(player.type("1")).toBe(false);
    expect(player.screen().keyboard).toBeUndefined();
  });
});

describe("trouble", () => {
  it("shows Android's dialog, whose Wait thaws the app", () => {
    const { player, tap, words } = play(only([{ button: "Hang", tap: { freeze: true } }]));
    tap("Hang");
    expect(words()).toEqual(["app isn't responding", "Close app", "Wait"]);
    tap("Wait");
    expect([words(), player.screen().trouble]).toEqual([["Hang"], undefined]);
  });

  it("is a crash of the app, and not of the daemon, when a file loops or grows for ever", () => {
    const loop = play({ screens: { main: { open: ["main", "main"] } } }, "ios");
    expect(loop.player.apps.crashes.entries).toMatchObject([{ summary: expect.stringMatching(/Stack overflow/) }]);
    const { player, tap } = play(only([{ button: "Grow", tap: Array(40).fill({ set: { a: "{{a}}{{a}}." } }) }]));
    tap("Grow");
    expect(player.screen().trouble.kind).toBe("crashed");
  });
});

it("keeps explicit bounds and captures as they are", () => {
  const bounds = { left: 50, top: 90, right: 10, bottom: 90 };
  expect(play(only([{ button: "Odd", bounds }])).find("Odd").bounds).toEqual({
    left: 100,
    top: 180,
    right: 20,
    bottom: 180,
  });
  const capture = {
    width: 9,
    height: 9,
    rotation: 1,
    appId: "x",
    roots: [{ role: "web", className: "W", bounds, children: [] }],
  };
  expect(play({ screens: { main: { capture } } }).player.screen()).toEqual(capture);
});

it("keeps only the latest thousand inputs", () => {
  const { player } = play(only([]));
  for (let count = 0; count < 1009; count++) player.shake();
  expect([player.received.entries.length, player.received.dropped]).toEqual([1000, 10]);
});

it("gives a well-formed screen after any input to the sample app", async () => {
  const sample = await loadApp();
  const point = fc.record({ x: fc.integer({ min: -50, max: 1700 }), y: fc.integer({ min: -50, max: 1700 }) });
  const input = fc.oneof(
    fc.tuple(fc.constant("tap"), point, fc.record({ holdMs: fc.constantFrom(0, 900) })),
    fc.tuple(fc.constant("swipe"), point, point),
    fc.tuple(fc.constant("type"), fc.string()),
    fc.tuple(fc.constant("rotate"), fc.nat(3)),
    fc.tuple(fc.constant("pressKey"), fc.constantFrom(...keyboardKey.options)),
    fc.tuple(fc.constant("pressButton"), fc.constantFrom(...button.options)),
    fc.tuple(fc.constant("openLink"), fc.constantFrom(...Object.keys(sample.links))),
  );
  fc.assert(
    fc.property(fc.array(input, { maxLength: 30, size: "max" }), (inputs) => {
      const { player } = play(sample);
      for (const [name, ...args] of inputs) player[name](...args);
      const { width, height, roots } = screen.parse(player.screen());
      const outside = ({ bounds: b }) => b.left < 0 || b.top < 0 || b.right > width || b.bottom > height;
      expect(flatten(roots).filter(outside)).toEqual([]);
    }),
  );
});
