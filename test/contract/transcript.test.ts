import { hostname } from "node:os";
import { describe, expect, it } from "vitest";
import { cutAndroid } from "../../daemon/drivers/android/transcript/cut.js";
import { cutIos } from "../../daemon/drivers/ios/transcript/cut.js";
import { Aliases } from "../../daemon/drivers/transcript/aliases.js";
import { Transcript } from "../../daemon/drivers/transcript/transcript.js";
import { Script } from "../rig/replay/script.js";

async function kept(cutFor, ...exchanges) {
  const aliases = new Aliases({ home: "/srv/secret/handset", env: { USER: "secretuser" } });
  const transcript = new Transcript(aliases, cutFor(aliases));
  for (const { answer, ...request } of exchanges) transcript.ask(request)(answer);
  return JSON.stringify(await transcript.finish());
}

describe("a transcript", () => {
  it("leaves out what Android shows of notifications, other windows, addresses and the host", async () => {
    const stdout = [
      '<hierarchy><node package="com.android.systemui" text="a &gt; secret > b" content-desc="secret message"/>',
      `<node text='a "secret"' package="com.android.launcher3"/>`,
      '<node package="com.android.settings" text="Backup: secret.one@mail.example.org"/></hierarchy>',
      "  Window #1 Window{1 u0 secret chat}:\n    isVisible=true",
      "  Window #2 Window{2 u0 InputMethod}:\n    package=secret\n    isVisible=true",
    ].join("\n");
    const stderr = `secretuser on ${hostname()} in /srv/secret/handset and /Users/secret/x`;
    const text = await kept(cutAndroid, { via: "adb", request: "uiautomator dump", answer: { stdout, stderr } });
    expect(text).not.toContain("secret");
    expect(text).toMatch(/Backup: user@example.com.*InputMethod.*isVisible=true.*user on host in/);
  });

  it("leaves out the Apple account's row, and all of the home screen", async () => {
    const tree = (AXLabel: string, ...children) => ({
      via: "grpc",
      request: "accessibility_info",
      answer: { body: [{ json: JSON.stringify([{ type: "Application", AXLabel, children }]) }] },
    });
    const account = { AXUniqueId: "com.apple.settings.primaryAppleAccount", children: [{ AXLabel: "secret" }] };
    const text = await kept(
      (aliases) => cutIos(aliases, { udid: "U", name: "N" }),
      { via: "program", request: "xcrun simctl launch U com.apple.Preferences", answer: { status: 0 } },
      tree("Settings", account, { AXLabel: "General" }),
      tree(" ", { AXLabel: "secret meeting", AXUniqueId: "secret" }),
    );
    expect(text).not.toContain("secret");
    expect(text).toContain("General");
  });

  it("is refused whole when it is too large", async () => {
    const large = { via: "adb", request: "cat", answer: { stdout: "line of text\n".repeat(1_400_000) } };
    await expect(kept(cutAndroid, large)).rejects.toMatchObject({ code: "too_large" });
  });
});

it("replays more and fewer polls than were recorded, under other random names", () => {
  const read = (id = "11111111") => ({ via: "http", request: `GET /${id}-0000-4000-8000-000000000000/source` });
  const tap = { via: "adb", request: "shell:input tap 1 2" };
  const shows = (stdout: string) => ({ ...read(), answer: { stdout } });
  const script = new Script([shows("a"), shows("b"), tap, shows("c"), shows("d"), tap, shows("e")]);
  const poll = () => script.take(read("abcdef12")).answer.stdout;
  expect([poll(), poll(), poll()]).toEqual(["a", "b", "b"]);
  script.take(tap);
  expect(poll()).toBe("c");
  script.take(tap);
  expect([poll(), script.take(tap), [...script.unanswered]]).toEqual(["e", undefined, ["adb shell:input tap 1 2"]]);
});
