import { afterAll, beforeAll, expect, it } from "vitest";
import { startPhoneRig } from "../../../rig/wda/phone.js";
import { InspectorService } from "../../../rig/web/inspector-service.js";
import { startPatientDaemon } from "./patient-daemon.js";

const SERVICE = "com.apple.webinspector";

let rig;
let daemon;
beforeAll(async () => {
  rig = await startPhoneRig();
  daemon = await startPatientDaemon(rig);
});
afterAll(() => daemon.stop().finally(() => rig.stop()));

const pages = () => daemon.tool("webPages", { deviceId: rig.deviceId });

it("reports a phone's inspector that is missing, hangs up or sends no property list", async () => {
  await expect(pages()).rejects.toMatchObject({ code: "unsupported" });
  for (const answer of [[], [0, 0, 0, 2, 1, 2], [255, 255, 255, 255]]) {
    rig.phone.lockdownd.addService(SERVICE, (socket) => socket.once("data", () => socket.end(Buffer.from(answer))));
    expect((await pages()).error).toMatch(/closed the connection.*Web Inspector/);
  }
});

it("lists a phone's pages through lockdownd, under the app that shows them, and follows their changes", async () => {
  const service = new InspectorService({ reconnect() {}, send() {} }, "com.example.shop");
  service.holder = { connection: "Safari" };
  service.setPage("Cart", "https://ada:secret@shop.example/cart");
  rig.phone.lockdownd.addService(SERVICE, service.serve);
  expect((await pages()).pages).toEqual([
    { page: "1", title: "Cart", url: "https://••••••@shop.example/cart", appId: "com.example.shop", engine: "webkit" },
  ]);
  service.setPage("Paid", "https://shop.example/paid");
  await expect.poll(async () => (await pages()).pages).toMatchObject([{ page: "1", title: "Paid" }]);
});
