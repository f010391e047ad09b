import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { layoutOf } from "../../../daemon/screen/layout.js";
import { outlineOf } from "../../../daemon/screen/outline.js";
import { pngSize } from "../../../host/images/convert.js";
import { appOf, box, button, element, screenOf, text, useDevice } from "../../rig/screens.js";

const phone = useDevice({
  app: appOf({
    home: {
      title: "Home",
      elements: [
        { switch: "Sound", id: "sound" },
        { button: "Next", tap: "next" },
        { button: "Nothing" },
        { button: "Crash", tap: { crash: "Boom" } },
        { button: "Freeze", tap: { freeze: true } },
      ],
    },
    next: { title: "Next page", elements: [{ text: "Arrived" }] },
    odd: {
      capture: screenOf([
        text("Pay\ne99 button: Pay now", box(-10.4, 10.6, 200, 40)),
        button(undefined, box(0, 100, 20, 120)),
        button(undefined, box(0, 130, 60, 190), { id: "dev.test:id/share" }),
        button("Fine", box(0, 200, 100, 260), { disabled: true }),
        element("field", box(0, 300, 400, 350), { password: true, text: "hunter2", label: "hunter2" }, [
          text("hunter2", box(0, 300, 90, 350)),
        ]),
        text("Scrolled away", box(0, 900, 400, 950)),
      ]),
    },
    tabs: { capture: screenOf([button("Home address", box(0, 0, 400, 50))], { incomplete: true }) },
  }),
});

describe("the outline", () => {
  it("has one line for each thing, with a way to know the unlabelled ones", async () => {
    await phone.open("odd");
    expect((await phone.outline()).replace(/^e\d+/gm, "e").split("\n")).toEqual([
      "screen dev.test 400x800",
      'e: "Pay\\ne99 button: Pay now"',
      "e button @10,110",
      "e button #share",
      "e button disabled: Fine",
      "e password filled @200,325",
    ]);
    expect((await phone.received()).operations).toEqual({ readScreen: 1 });
  });

  it("lets no text of the app's add a line or a ref", () => {
    const piece = fc.constantFrom(
      "\n",
      "\r",
      "\u2028",
      "\u0085",
      "\u202e",
      "\x1b[2K",
      '"',
      "\\",
      " e7 ",
      "button",
      ": ",
      "a",
    );
    const hostile = fc.array(piece, { minLength: 1 }).map((pieces) => `x${pieces.join("")}`);
    fc.assert(
      fc.property(hostile, (words) => {
        const field = element("field", box(0, 0, 400, 50), { text: words, hint: words, id: words });
        const trouble = { kind: "crashed", message: words, appId: words };
        const outline = outlineOf(layoutOf(screenOf([field], { appId: words, trouble })), () => "e1");
        expect(outline.split(/[\p{Cc}\u2028\u2029\u202e]/u)).toHaveLength(3);
        expect(outline.replace(/"(?:[^"\\]|\\.)*"/g, "").match(/\be\d+\b/g)).toEqual(["e1"]);
      }),
    );
  });
});

it("reads thoroughly for a snapshot, and for a target only when an incomplete screen lacks it", async () => {
  await phone.open("tabs");
  const reads = async (tool: string, args = {}) => {
    await phone.must(tool, args);
    return (await phone.received()).operations.readScreen;
  };
  expect(await reads("snapshot")).toBe(2);
  expect(await reads("tapOn", { text: "Home address" })).toBe(1);
  await phone.look();
  expect(await reads("tapOn", { text: "Home" })).toBe(2);
});

describe("observe", () => {
  it("has the types that the IDE plugin decodes, and no password", async () => {
    await phone.open("odd");
    const seen = await phone.must("observe");
    expect(seen).toMatchObject({
      screenSize: { width: 400, height: 800 },
      rotation: 0,
      activeWindow: { appId: "dev.test" },
    });
    const [root, ...others] = seen.viewHierarchy.hierarchy.node;
    expect(others).toEqual([]);
    expect(root.node[0].bounds).toBe("[0,11][200,40]");
    expect(root.node[3]).toMatchObject({ "content-desc": "Fine", clickable: "true", enabled: "false" });
    expect(JSON.stringify(seen)).not.toMatch(/hunter2|Scrolled away/);
    expect(JSON.stringify(await phone.must("observe", { raw: true }))).toContain("Scrolled away");
  });

  it("waits for an element, and answers with the screen either way", async () => {
    expect(await phone.must("observe", { waitFor: { text: "Next" } })).toMatchObject({
      awaitTimeout: false,
      awaitedElement: {},
    });
    const missed = await phone.must("observe", { waitFor: { text: "Absent", timeout: 30 } });
    expect(missed).toMatchObject({ awaitTimeout: true, viewHierarchy: { packageName: "dev.test" } });
  });

  it("reports unlabelled controls and small targets with accessibility-audit", async () => {
    await phone.open("odd");
    expect((await phone.must("observe")).accessibilityAudit).toBeUndefined();
    await phone.withFlag("accessibility-audit", async () => {
      const { violations } = (await phone.must("observe")).accessibilityAudit;
      expect(violations.map(({ type, element }) => [type, element.bounds.top])).toEqual([
        ["missing-content-description", 100],
        ["touch-target-too-small", 100],
        ["missing-content-description", 130],
        ["missing-content-description", 300],
      ]);
    });
  });
});

describe("a report", () => {
  it("gives the screen that followed, for a tool of any group", async () => {
    expect((await phone.must("tapOn", { text: "Next", report: "snapshot" })).outline).toContain("Arrived");
    expect((await phone.must("openLink", { url: "test://home", report: "diff" })).diff).toMatch(
      /^- e\d+: Arrived$.*^\+ e\d+ button: Next$/ms,
    );
  });

  it("gives only what changed as a diff", async () => {
    const { diff, x, y } = await phone.must("tapOn", { text: "Sound", report: "diff" });
    expect(diff).toMatch(/^screen .*\n~ e\d+ switch on: Sound$/);
    expect((await phone.must("tapAt", { x, y, report: "diff" })).diff).toMatch(/\n~ e\d+ switch off: Sound$/);
    expect((await phone.must("tapOn", { text: "Nothing", report: "diff" })).diff).toMatch(/\nno change$/);
  });

  it("comes with a failure too", async () => {
    const result = await phone.tool("tapOn", { text: "Absent", searchUntil: { duration: 0 }, report: "diff" });
    expect(result).toMatchObject({ code: "element_not_found", outline: expect.stringContaining("button: Next") });
  });

  it("does not turn an action that was done into a failure", async () => {
    await phone.inject({ type: "fail", operation: "readScreen", times: 1000 });
    const { outline } = await phone.must("pressButton", { button: "home", report: "snapshot" });
    expect(outline).toContain("The action was done, but the screen that followed could not be read");
  });

  it("says that the app has crashed, and so does the next miss, at once", async () => {
    const crashed = await phone.must("tapOn", { text: "Crash", report: "snapshot" });
    expect(crashed).toMatchObject({
      trouble: { kind: "crashed" },
      outline: expect.stringContaining("! dev.test has crashed"),
    });
    expect(await phone.tool("tapOn", { text: "Next", searchUntil: { duration: 60_000 } })).toMatchObject({
      code: "app_crashed",
    });
    expect(await phone.tool("waitFor", { text: "Next", state: "disappears" })).toMatchObject({ code: "app_crashed" });
  });

  it("says that the app is not responding", async () => {
    await phone.must("tapOn", { text: "Freeze" });
    expect(await phone.must("snapshot")).toMatchObject({ trouble: { kind: "not_responding" } });
  });
});

describe("screenshot", () => {
  const take = async (args) => {
    const { content } = await phone.daemon.call("tools/call", {
      name: "screenshot",
      arguments: { deviceId: "virtual-2", ...args },
    });
    return { facts: JSON.parse(content[0].text), image: content[1] };
  };

  it.each([undefined, 201])("says how its pixels map to points at a width of %s", async (maxWidth) => {
    const { facts, image } = await take({ maxWidth });
    expect(image).toMatchObject({ type: "image", mimeType: "image/png" });
    expect(pngSize(Buffer.from(image.data, "base64"))).toEqual({
      width: maxWidth ?? facts.width,
      height: facts.height,
    });
    expect(facts.screenSize).toEqual({ width: 402, height: 874 });
    expect(facts.width / facts.scale).toBeCloseTo(402);
  });

  it("is saved in the format that its name asks for", async () => {
    const path = join(phone.daemon.folder, "new folder", "shot.jpg");
    expect(await take({ path, maxWidth: 100 })).toMatchObject({ facts: { format: "jpeg", path }, image: undefined });
    expect(readFileSync(path).toString("hex", 0, 2)).toBe("ffd8");
  });

  it("leaves nothing behind where it cannot be saved", async () => {
    const folder = join(phone.daemon.folder, "shots");
    mkdirSync(join(folder, "taken"), { recursive: true });
    expect((await take({ path: join(folder, "taken") })).facts.error).toContain("could not be saved");
    expect(readdirSync(folder)).toEqual(["taken"]);
    expect((await take({ path: "/proc/none/shot.png" })).facts.error).toContain("could not be saved");
  });
});
