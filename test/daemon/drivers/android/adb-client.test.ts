import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { AdbClient } from "../../../../daemon/drivers/android/adb/client.js";
import { sh } from "../../../../daemon/drivers/android/adb/command.js";
import { DeviceLink } from "../../../../daemon/drivers/android/adb/link.js";
import { push } from "../../../../daemon/drivers/android/adb/sync.js";
import { startAndroidRig } from "../../../rig/android/index.js";
import { describeWith } from "../../../rig/needs.js";
import { quietContext } from "./harness.js";

const ctx = quietContext();
const linkTo = (port: number, serial = "any") =>
  new DeviceLink(new AdbClient({ port }), () => `host:transport:${serial}`);

describeWith(["adb"], "the adb client, through a real server", () => {
  let rig;
  let link: DeviceLink;
  beforeAll(async () => {
    rig = await startAndroidRig();
    link = linkTo(rig.port, rig.deviceId);
  });
  afterAll(() => rig?.stop());

  it("keeps stdout, stderr and the exit code apart, and counts a request in bytes", async () => {
    const result = await link.shell(sh`printf %s ${"é😀 'a'"}; echo no >&2; exit 7`, ctx);
    expect(result).toEqual({ stdout: "é😀 'a'", stderr: "no\n", exitCode: 7 });
  });

  it("carries megabytes in on stdin and out through exec", async () => {
    const bytes = randomBytes(3_000_000);
    expect(await link.shell(sh`cat > /sdcard/big`, ctx, [bytes])).toMatchObject({ exitCode: 0 });
    expect((await link.exec(sh`cat /sdcard/big`, ctx)).equals(bytes)).toBe(true);
  });

  it("pushes a file, and passes on why it could not", async () => {
    const bytes = randomBytes(200_000);
    await push(link, { path: "/sdcard/a b,é.bin", content: [bytes] }, ctx);
    expect((await link.exec(sh`cat ${"/sdcard/a b,é.bin"}`, ctx)).equals(bytes)).toBe(true);
    await expect(push(link, { path: "/sdcard", content: [bytes] }, ctx)).rejects.toThrow("could not write /sdcard");
  });

  it("refuses a request that adb would cut short, and sends one that just fits", async () => {
    const room = 65_535 - "shell,v2,raw:: ".length;
    expect(await link.shell(sh`: ${"a".repeat(room)}`, ctx)).toMatchObject({ exitCode: 0 });
    await expect(link.shell(sh`: ${"a".repeat(room + 1)}`, ctx)).rejects.toMatchObject({ code: "too_large" });
  });

  it("ends the command on the device when aborted", async () => {
    await rig.fault(rig.deviceId, { commands: [{ match: "^input", hang: true, times: 1 }] });
    const controller = new AbortController();
    const call = link.shell(sh`input tap 1 1`, controller);
    const running = async () => (await rig.trace(rig.deviceId)).running;
    await expect.poll(running).toHaveLength(1);
    controller.abort(new Error("enough"));
    await expect(call).rejects.toThrow("enough");
    await expect.poll(running).toEqual([]);
  });

  it("passes on the server's refusal", async () => {
    const refusal = { code: "device_lost", message: expect.stringContaining("device 'gone' not found") };
    await expect(linkTo(rig.port, "gone").shell(sh`true`, ctx)).rejects.toMatchObject(refusal);
  });

  it("takes a stream with no exit code for a lost device", async () => {
    await rig.fault(rig.deviceId, { commands: [{ match: "^input", disconnect: true, times: 1 }] });
    await expect(link.shell(sh`input tap 1 1`, ctx)).rejects.toMatchObject({ code: "device_lost" });
  });
});

describe("the adb client, when the server misbehaves", () => {
  async function serve(answer: (socket) => void) {
    const server = createServer((socket) => socket.on("error", () => {}).once("data", () => answer(socket)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    return linkTo(server.address().port);
  }

  it.each([
    [
      "resets the connection",
      (socket) => socket.write("OKAYOKAY\x01\x09\0", () => socket.resetAndDestroy()),
      /adb server at/,
    ],
    ["hangs up in a packet", (socket) => socket.end("OKAYOKAY\x01\x09\0\0\0half"), /middle of a command/],
    ["is no adb server", (socket) => socket.end("HTTP/1.1 400 Bad Request\r\n"), /Expected an adb server/],
  ])("fails rather than waits when it %s", async (_how, answer, message) => {
    const failure = { code: "device_lost", message: expect.stringMatching(message) };
    await expect((await serve(answer)).shell(sh`true`, ctx)).rejects.toMatchObject(failure);
  });

  it("does not believe an absurd length", async () => {
    const link = await serve((socket) => socket.end(Buffer.from("OKAYOKAY\x01\xff\xff\xff\xff", "latin1")));
    await expect(link.shell(sh`true`, ctx)).rejects.toMatchObject({ code: "too_large" });
  });
});
