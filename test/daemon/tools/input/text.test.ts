import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { hasArrived } from "../../../../daemon/screen/typing.js";
import { appOf, useDevice } from "../../../rig/screens.js";

const app = appOf({
  form: {
    elements: [
      { field: "Name", id: "name", submit: "done" },
      { field: "Note", id: "note", multiline: true },
      { text: "Postcode" },
      { field: "", id: "code", maxLength: 4 },
      { field: "Secret", id: "secret", password: true, maxLength: 12 },
      { button: "Save" },
    ],
  },
  done: { elements: [{ text: "Hello {{name}}" }] },
});

describe.each(["virtual-1", "virtual-2"])("text on %s", (deviceId) => {
  const phone = useDevice({ app, deviceId });
  const fieldText = async (id: string) =>
    (await phone.must("observe")).elements.clickable.find((each) => each["resource-id"]?.endsWith(id)).text;

  it.each([`"it's" %s $(id) \`x\` \\n &|;`, "two\nlines", "déjà vu 日本語 👩‍👩‍👧"])(
    "arrives as %j and is read back",
    async (text) => {
      expect(await phone.must("inputText", { text, field: { text: "Note" } })).toMatchObject({ text, verified: true });
      expect(await fieldText("note")).toBe(text);
    },
  );

  it("is added to what is there, unless that is cleared or selected", async () => {
    await phone.must("tapOn", { text: "Name", action: "focus" });
    await phone.must("inputText", { text: "ab" });
    await phone.must("inputText", { text: "ab" });
    expect(await fieldText("name")).toBe("abab");
    await phone.must("inputText", { text: "cd", clear: true });
    await phone.must("selectAllText");
    expect(await phone.must("inputText", { text: "cd" })).toMatchObject({ verified: true });
    expect(await fieldText("name")).toBe("cd");
    expect(await phone.must("clearText")).toMatchObject({ verified: true });
    expect(await fieldText("name")).toBeFalsy();
  });

  it("fails when the field, named by the text before it, cuts it short", async () => {
    const result = await phone.tool("inputText", { text: "123456", field: { text: "Postcode" }, imeAction: "done" });
    expect(result).toMatchObject({ code: "text_mismatch", error: expect.stringContaining('holds "1234"') });
    expect((await phone.received()).inputs.map(({ type }) => type)).not.toContain("imeAction");
    expect(await phone.tool("inputText", { text: "4" })).toMatchObject({ code: "text_mismatch" });
  });

  it("fails with no field to take it, and never taps a button in place of one", async () => {
    expect(await phone.tool("inputText", { text: "lost" })).toMatchObject({ success: false });
    await phone.received();
    expect((await phone.tool("inputText", { text: "lost", field: { text: "Save" } })).error).toContain(
      "is not a field",
    );
    expect((await phone.received()).inputs).toEqual([]);
  });

  it("is submitted after it is checked", async () => {
    const args = { text: "Ada", field: { elementId: "name" }, imeAction: "done", report: "snapshot" };
    expect(await phone.must("inputText", args)).toMatchObject({
      verified: true,
      outline: expect.stringContaining("Hello Ada"),
    });
  });

  it("is never told back when it is a password", async () => {
    const answers = [
      await phone.must("inputText", { text: "hunter2", field: { text: "Secret" }, report: "diff" }),
      await phone.must("snapshot"),
      await phone.must("observe", { raw: true }),
      await phone.tool("inputText", { text: "hunter2hunter2" }),
    ];
    expect(answers[1].outline).toContain("password filled focused");
    expect(answers[3].code).toBe("text_mismatch");
    expect(JSON.stringify(answers)).not.toMatch(/hunter|•/);
  });

  it("goes through the clipboard", async () => {
    await phone.must("clipboard", { action: "copy", text: "naïve ✓" });
    expect((await phone.must("clipboard", { action: "get" })).text).toBe("naïve ✓");
    await phone.must("tapOn", { text: "Name" });
    await phone.must("clipboard", { action: "paste" });
    await phone.must("pressKey", { key: "backspace" });
    expect(await fieldText("name")).toBe("naïve ");
    await phone.must("clipboard", { action: "clear" });
    expect((await phone.tool("clipboard", { action: "paste" })).error).toContain("no text to paste");
  });

  it("is refused when it is not whole Unicode", async () => {
    await expect(phone.tool("inputText", { text: "\ud83d" })).rejects.toThrow("surrogate");
  });
});

it("accepts text at any cursor position, and not with a character missing", () => {
  fc.assert(
    fc.property(fc.string(), fc.string(), fc.string({ minLength: 2 }), (head, tail, typed) => {
      expect(hasArrived(head + tail, typed, head + typed + tail)).toBe(true);
      expect(hasArrived("", typed, typed.slice(1))).toBe(false);
      expect(hasArrived(head, typed, head + typed + typed)).toBe(false);
    }),
  );
});
