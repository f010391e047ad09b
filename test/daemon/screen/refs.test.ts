import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { layoutOf } from "../../../daemon/screen/layout.js";
import { RefTable } from "../../../daemon/screen/refs.js";
import { box, button, element, list, refIn, screenOf, text, useDevice } from "../../rig/screens.js";

describe("a ref", () => {
  const phone = useDevice({ deviceId: "virtual-1" });
  const targets = async () => (await phone.received()).inputs.map(({ target }) => target);

  it("outlasts typing, the keyboard and an error message", async () => {
    const outline = await phone.outline();
    const [email, signIn] = [refIn(outline, "Email"), refIn(outline, "Sign in")];
    await phone.must("inputText", { field: { ref: email }, text: "ada" });
    await phone.must("tapOn", { ref: signIn });
    const after = await phone.outline();
    expect(after).toContain("Wrong email or password");
    expect([refIn(after, "Email = ada"), refIn(after, "Sign in")]).toEqual([email, signIn]);
  });

  it("follows its row through scrolling, and is refused while another row has its place", async () => {
    await phone.open("handset-sample://items");
    const outline = await phone.outline();
    const [second, ninth, cutOff] = ["Item 2", "Item 9", "Item 11"].map((name) => refIn(outline, name));
    await phone.must("swipeOn", { direction: "up" });
    await phone.received();
    expect(await phone.tool("tapOn", { ref: second })).toMatchObject({ code: "stale_ref" });
    expect(refIn(await phone.outline(), "Item 11")).toBe(cutOff);
    await phone.must("tapOn", { ref: ninth });
    expect(await targets()).toEqual(["Item 9"]);

    await phone.must("pressButton", { button: "back" });
    expect(await phone.must("swipeOn", { direction: "down", lookFor: { ref: second } })).toMatchObject({ ref: second });
  });

  it("does not press the same button on another product's page", async () => {
    await phone.open("handset-sample://items/7");
    const add = refIn(await phone.outline(), "Add to basket");
    await phone.open("handset-sample://items/8");
    expect(await phone.tool("tapOn", { ref: add })).toMatchObject({ code: "stale_ref" });
    await phone.open("handset-sample://items/7");
    await phone.must("tapOn", { ref: add });
  });

  it("means nothing on another device, to the next holder or after a restart", async () => {
    const given = [refIn(await phone.outline(), "Sign in")];
    const expectFresh = async (where = {}) => {
      given.push(refIn((await phone.must("snapshot", where)).outline, "Sign in"));
      for (const ref of given.slice(0, -1)) {
        expect(await phone.tool("tapOn", { ref, ...where })).toMatchObject({ code: "stale_ref" });
      }
    };
    await expectFresh({ deviceId: "virtual-2" });
    for (const sessionUuid of ["first", "second"]) {
      await expectFresh({ sessionUuid });
      await phone.daemon.call("daemon/releaseSession", { sessionId: sessionUuid });
    }
    await phone.daemon.restart("SIGKILL");
    await expectFresh();
    expect(new Set(given).size).toBe(5);
  });
});

describe("recognising elements", () => {
  /** Gives each read's refs by element, with an action before each. */
  function reader() {
    const table = new RefTable();
    let next = 1;
    return (screen) => {
      const layout = layoutOf(screen);
      table.disturb();
      table.see(layout);
      return layout.items.map((item) => ({ ref: table.refOf(item, () => next++), element: item.node.element }));
    };
  }
  const refOf = (read, label: string, at = 0) => read.filter(({ element }) => element.label === label)[at].ref;

  /** As Android gives a list: bounds cut to the list, and what is wholly outside it left out. */
  function scrolled(rows: number[], offset: number, parts: (n: number, top: number) => object[]) {
    const cut = (node) => {
      const bounds = { ...node.bounds, top: Math.max(100, node.bounds.top), bottom: Math.min(700, node.bounds.bottom) };
      return bounds.bottom > bounds.top ? [{ ...node, bounds, children: node.children.flatMap(cut) }] : [];
    };
    const mark = (node, n) => ({
      ...node,
      className: `row ${n}`,
      children: node.children.map((each) => mark(each, n)),
    });
    const children = rows.flatMap((n, at) => parts(n, 100 + at * 80 - offset).flatMap((part) => cut(mark(part, n))));
    return screenOf([
      element("heading", box(0, 40, 400, 80), { text: "Orders" }),
      list(box(0, 100, 400, 700), children),
    ]);
  }

  const cell = (top: number, children, facts = {}) => element("group", box(0, top, 400, top + 80), facts, children);
  const upper = (words: string, top: number) => text(words, box(0, top + 5, 200, top + 35), { id: "title" });
  const lower = (words: string, top: number) => text(words, box(0, top + 45, 200, top + 75), { id: "detail" });
  const remove = (top: number, label = "Delete") => button(label, box(300, top + 20, 400, top + 60), { id: "delete" });
  const shapes = {
    "named rows": (n, top) => [cell(top, [upper(`Order ${n}`, top), lower("Paid", top)], { clickable: true })],
    "rows named on their second line": (n, top) => [
      cell(top, [upper("Order", top), lower(`No. ${n}`, top)], { clickable: true }),
    ],
    "rows with a button each": (n, top) => [cell(top, [upper(`Order ${n}`, top), remove(top)])],
    "rows with an unlabelled button": (n, top) => [
      cell(top, [upper(`Order ${n}`, top), button(undefined, box(300, top, 400, top + 80))]),
    ],
    "rows with no element of their own": (n, top) => [text(`Order ${n}`, box(0, top + 20, 200, top + 60)), remove(top)],
    "identical rows": (_n, top) => [cell(top, [upper("Order", top), remove(top)], { clickable: true })],
  };

  it.each(Object.keys(shapes))(
    "never gives one ref to two of the %s, however the list scrolls and shrinks",
    (shape) => {
      const step = fc.record({ offset: fc.nat(40).map((n) => n * 20), drop: fc.option(fc.nat(12), { freq: 2 }) });
      fc.assert(
        fc.property(fc.array(step, { minLength: 2, maxLength: 8 }), (steps) => {
          const read = reader();
          const rows = Array.from({ length: 40 }, (_, n) => n);
          const owners = new Map<string, string>();
          for (const { offset, drop } of steps) {
            if (drop !== null) rows.splice(drop, 1);
            for (const { ref, element } of read(scrolled(rows, offset, shapes[shape]))) {
              const owner = `${element.className} ${element.role}`;
              expect(owners.get(ref) ?? owner).toBe(owner);
              owners.set(ref, owner);
            }
          }
        }),
        { numRuns: 60 },
      );
    },
  );

  it("keeps each row's button when a row above is deleted", () => {
    const read = reader();
    const before = read(scrolled([1, 2, 3], 0, shapes["rows with a button each"]));
    const after = read(scrolled([2, 3], 0, shapes["rows with a button each"]));
    expect([0, 1].map((at) => refOf(after, "Delete", at))).toEqual([1, 2].map((at) => refOf(before, "Delete", at)));
  });

  it("keeps a row whose second line changes", () => {
    const read = reader();
    const settings = (state: string) =>
      scrolled([1, 2], 0, (n, top) => [
        cell(top, [upper(n === 1 ? "Wi-Fi" : "Sound", top), lower(state, top)], { clickable: true }),
      ]);
    expect(read(settings("Off")).map(({ ref }) => ref)).toEqual(read(settings("On")).map(({ ref }) => ref));
  });

  it("keeps a counter and its button while the count changes", () => {
    const read = reader();
    const counter = (n: number) =>
      screenOf([text(`Count: ${n}`, box(0, 100, 200, 140)), button("Add", box(200, 100, 400, 140))]);
    expect(read(counter(1)).map(({ ref }) => ref)).toEqual(read(counter(2)).map(({ ref }) => ref));
  });

  it("keeps unnamed fields as their placeholders give way to text", () => {
    const read = reader();
    const field = (top: number, hint: string, typed?: string) =>
      element(
        "field",
        box(0, top, 400, top + 50),
        { text: typed, clickable: true },
        typed ? [] : [text(hint, box(0, top, 200, top + 50))],
      );
    const refs = (first?: string, last?: string) =>
      read(screenOf([field(100, "First", first), field(200, "Last", last)])).map(({ ref }) => ref);
    const empty = refs();
    expect(refs("Ada")).toEqual(empty);
    expect(refs("Ada", "King")).toEqual(empty);
  });

  it("gives a new ref to a button that now says something else", () => {
    const read = reader();
    const profile = (label: string) =>
      screenOf([text("Ada", box(0, 0, 400, 40)), button(label, box(0, 100, 400, 140), { id: "follow" })]);
    expect(refOf(read(profile("Follow")), "Follow")).not.toBe(refOf(read(profile("Block")), "Block"));
  });

  it("tells one dialog's OK from another's", () => {
    const read = reader();
    const asking = (question: string) =>
      screenOf([
        text("Files", box(0, 0, 400, 40)),
        element("dialog", box(20, 300, 380, 500), {}, [
          text(question, box(40, 320, 360, 360)),
          button("OK", box(200, 440, 300, 480)),
        ]),
      ]);
    expect(refOf(read(asking("Delete file 1?")), "OK")).not.toBe(refOf(read(asking("Delete file 2?")), "OK"));
  });

  it("tells the buttons of a feed that shows one card at a time apart", () => {
    const read = reader();
    const feed = (post: string) =>
      screenOf([list(box(0, 0, 400, 800), [text(post, box(0, 20, 400, 60)), button("Like", box(0, 700, 100, 740))])]);
    expect(refOf(read(feed("A cat")), "Like")).not.toBe(refOf(read(feed("A dog")), "Like"));
  });

  it("keeps a tab while the pages above it change", () => {
    const read = reader();
    const page = (title: string) =>
      screenOf([
        element("heading", box(0, 0, 400, 40), { text: title }),
        element("tab", box(0, 750, 200, 800), { label: "Home" }),
      ]);
    expect(refOf(read(page("Feed")), "Home")).toBe(refOf(read(page("Profile")), "Home"));
  });
});
