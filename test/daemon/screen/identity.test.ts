import { expect, it } from "vitest";
import { screenIdentity } from "../../../daemon/screen/identity.js";
import { box, button, element, list, screenOf, text } from "../../rig/screens.js";

const title = (words: string) => element("heading", box(80, 40, 320, 80), { text: words });
const back = button("Back", box(0, 40, 60, 80));
const rows = (...names: string[]) => names.map((name, at) => button(name, box(0, 100 + at * 50, 400, 150 + at * 50)));
const keyOf = (...children) => screenIdentity(screenOf(children)).key;
const listed = (heading: string, ...names: string[]) =>
  keyOf(back, title(heading), list(box(0, 100, 400, 800), rows(...names)));

it("is the same wherever a list is scrolled and whatever it holds", () => {
  expect(listed("Inbox (3)", "a", "b")).toBe(listed("Inbox", "x", "y", "z"));
  expect(listed("Inbox")).toBe(listed("Inbox", "a"));
  expect(keyOf(title("Inbox"), ...rows("a", "b", "c", "d"))).toBe(
    keyOf(title("Inbox"), ...rows("e", "f", "g", "h", "i")),
  );
});

it("is the same for two products, and differs for two pages of settings", () => {
  const product = (name: string) =>
    keyOf(back, title(name), text(`About ${name}`, box(0, 100, 400, 200)), button("Buy", box(0, 700, 400, 750)));
  expect(product("Kettle")).toBe(product("Lamp"));
  expect(listed("Sound", "a")).not.toBe(listed("Display", "a"));
  expect(product("Sound")).not.toBe(listed("Sound"));
});

it("differs while a dialog is up", () => {
  const dialog = element("dialog", box(20, 300, 380, 500), {}, [
    text("Sure?", box(40, 320, 360, 360)),
    button("OK", box(200, 440, 300, 480)),
  ]);
  expect(screenIdentity(screenOf([title("Inbox"), dialog])).name).toBe("Sure?");
  expect(keyOf(title("Inbox"), dialog)).not.toBe(keyOf(title("Inbox")));
});

it("ignores the keyboard and what is typed, and names no screen after that", () => {
  const search = (typed?: string) =>
    element("field", box(0, 100, 400, 150), { text: typed, hint: typed ? undefined : "Search" });
  const key = element("key", box(0, 700, 40, 750), { label: "q" });
  expect(keyOf(title("Find"), search("kettle"), key)).toBe(keyOf(title("Find"), search()));
  const activity = { activity: "dev.test.SearchActivity" };
  expect(screenIdentity(screenOf([title("Results for Kettle"), search("kettle")], activity)).name).toBe("Search");
  expect(screenIdentity(screenOf([title("Hello ada")]), ["ada"]).name).not.toContain("ada");
});
