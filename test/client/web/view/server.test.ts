import { once } from "node:events";
import { mkdirSync, readdirSync, statSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { WebSocketServer } from "ws";
import { AccessCheck } from "../../../../client/web/view/access-check.js";
import { createView } from "../../../../client/web/view/index.js";
import { startDaemon } from "../../../rig/daemon.js";
import { startView } from "../../../rig/view.js";
import { at, openControl, openSocket, send, sessionsOf } from "./rig.js";

const deviceId = "virtual-1";
let daemon;
let view;
let temp: string;
let pages = [];

async function openPage(link = view.link) {
  const page = await openControl(link);
  pages.push(page);
  return page;
}

beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1 });
  temp = join(daemon.folder, "temp");
  mkdirSync(temp);
  view = await startView(daemon, undefined, { env: { TMPDIR: temp } });
});
afterEach(async () => {
  for (const { socket } of pages) socket.terminate();
  pages = [];
  await daemon.call("virtual/reset", { deviceId });
  await daemon.call("daemon/releaseSession", { sessionId: "agent" });
  await expect.poll(() => sessionsOf(daemon)).toEqual([]);
});
afterAll(async () => {
  await view?.stop();
  await daemon?.stop();
});

describe("who may enter", () => {
  it.each(["./", "view.js", "view.css", "icon.svg"])("serves %s only with the token", async (name) => {
    const { status, headers } = await send(at(view.link, name));
    expect(status).toBe(200);
    expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(headers["content-security-policy"]).not.toMatch(/unsafe|\*|https?:/);
    expect(Object.keys(headers).filter((header) => /^access-control|cookie/.test(header))).toEqual([]);
    for (const token of ["", "x".repeat(32), "é".repeat(32)]) {
      expect(await send(at(view.link, name, { token }))).toMatchObject({ status: 401 });
    }
  });

  it.each(["control", "video", "picture", "log"])("opens the %s socket only for its own page", async (name) => {
    await send(view.link);
    await expect(openSocket(at(view.link, name, { token: "" }))).rejects.toThrow("401");
    for (const options of [{ origin: "http://localhost:1" }, { origin: undefined }, { headers: { Host: "a.test" } }]) {
      await expect(openSocket(at(view.link, name), options)).rejects.toThrow("403");
    }
  });

  it("refuses another Host or Origin, even with the token", async () => {
    for (const headers of [{ Host: "a.test" }, { Host: "localhost.a.test" }, { Origin: "null" }]) {
      expect(await send(view.link, { headers })).toMatchObject({ status: 403 });
    }
    expect(await send(at(view.link, "upload"), { method: "POST" })).toMatchObject({ status: 403 });
    expect(await send(view.link, { headers: { Host: "localhost:9000" } })).toMatchObject({ status: 200 });
  });

  it("listens on loopback, and refuses other machines where its host listens more widely", () => {
    expect(new URL(view.link).hostname).toBe("127.0.0.1");
    const access = new AccessCheck();
    const from = (remoteAddress) =>
      access.refusalOf(
        { socket: { remoteAddress }, method: "GET", headers: { host: "localhost" } },
        new URL(`http://localhost/?token=${access.token}`),
      )?.status;
    expect(["127.0.0.1", "::1", "::ffff:127.0.0.1"].map(from)).toEqual([undefined, undefined, undefined]);
    expect(["192.0.2.1", "::ffff:192.0.2.1", undefined].map(from)).toEqual([403, 403, 403]);
  });

  it("serves no other file, and does no operation outside its list", async () => {
    expect(await send(at(view.link, "..%2fhandset.js"))).toMatchObject({ status: 404 });
    const page = await openPage();
    for (const operation of ["tools/call", "installApp", "constructor"]) {
      expect((await page.ask(operation)).failure.code).toBe("unknown_method");
    }
    expect((await page.ask("elements", { deviceId, path: "/a" })).failure.code).toBe("invalid_params");
    page.socket.send("{");
    expect((await once(page.socket, "close"))[0]).toBe(1008);
  });
});

describe("a page's lease", () => {
  const tap = { deviceId, x: 5, y: 5 };

  it("is needed for input, belongs to that page alone, and ends when the page goes", async () => {
    const [mine, other] = [await openPage(), await openPage()];
    expect((await mine.ask("tap", tap)).failure.error).toContain("Take control");
    await mine.ask("take", { deviceId, wait: false });
    expect((await mine.ask("tap", tap)).failure).toBeUndefined();
    expect((await other.ask("tap", tap)).failure.error).toContain("Take control");
    expect(await sessionsOf(daemon)).toMatchObject([{ owner: "handset view" }]);
    mine.socket.terminate();
    await expect.poll(() => sessionsOf(daemon)).toEqual([]);
  });

  it("is not taken again by input after somebody released it", async () => {
    const page = await openPage();
    await page.ask("take", { deviceId, wait: false });
    await daemon.call("daemon/releaseSession", (await sessionsOf(daemon))[0]);
    await expect.poll(() => page.messages.findLast(({ type }) => type === "leases").held).toEqual([]);
    expect((await page.ask("tap", tap)).failure.code).toBe("session_not_found");
  });

  it("leaves the line when the page goes", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "agent" });
    const page = await openPage();
    page.socket.send(JSON.stringify({ id: 1, operation: "take", args: { deviceId, wait: true } }));
    const waiting = async () => (await daemon.call("daemon/listSessions")).waiting;
    await expect.poll(waiting).toHaveLength(1);
    page.socket.terminate();
    await expect.poll(waiting).toEqual([]);
  });

  it("never shuts down a device under a holder that the user was not asked about", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "agent" });
    const page = await openPage();
    expect((await page.ask("shutDown", { deviceId })).failure.code).toBe("device_busy");
    expect((await page.ask("shutDown", { deviceId, sessionId: "earlier" })).failure.code).toBe("device_busy");
  });
});

describe("a drop", () => {
  async function holder() {
    const page = await openPage();
    await page.ask("take", { deviceId, wait: false });
    const url = at(view.link, "upload", { deviceId, pageId: page.pageId });
    const options = { method: "POST", headers: { Origin: url.origin } };
    const drop = async (manifest, bytes = "") =>
      JSON.parse((await send(url, { ...options, body: `${JSON.stringify(manifest)}\n${bytes}` })).text);
    return { page, url, options, drop };
  }

  it("is refused with the cause, and leaves nothing behind", async () => {
    const { page, drop } = await holder();
    const file = (path, size = 1) => ({ path, size });
    for (const path of ["../a.png", "/a.png", "A.app/../../a", "a\0.png"]) {
      expect((await drop([file(path)], "x")).error).toContain("must be a name");
    }
    expect((await drop([file("notes.txt")], "x")).error).toContain("Drop one app");
    expect((await drop([file("a.png"), file("a.png")], "xx")).error).toContain("another dropped file has its name");
    expect((await drop([file("a.png", 5 * 1024 ** 3)])).code).toBe("too_large");
    expect((await drop([file("a.png", 9)], "x")).error).toContain("ended before");
    expect((await drop([file("a.apk")], "x")).error).toContain("cannot run a.apk");
    await page.ask("giveBack", { deviceId });
    expect((await drop([file("a.png")], "x")).error).toContain("Take control");
    expect(readdirSync(temp)).toEqual([]);
  });

  it("goes to a private folder as it arrives, which is removed when the sender gives up", async () => {
    const { url, options } = await holder();
    const sending = request(url, options).on("error", () => {});
    sending.write(`${JSON.stringify([{ path: "A.app/A", size: 100 }])}\nhalf`);
    const stored = () => statSync(join(temp, readdirSync(temp)[0], "A.app/A"));
    await expect.poll(() => stored().size).toBe(4);
    expect(stored().mode & 0o100).toBe(0o100);
    expect(statSync(join(temp, readdirSync(temp)[0])).mode & 0o777).toBe(0o700);
    sending.destroy();
    await expect.poll(() => readdirSync(temp)).toEqual([]);
  });
});

describe("pictures", () => {
  const screenshots = async () => (await daemon.call("virtual/received", { deviceId })).operations.screenshot ?? 0;

  async function watch() {
    const wire = await daemon.connect();
    onTestFinished(() => wire.close());
    await wire.call("daemon/subscribe", { topics: ["picture", "call"], deviceId });
    return wire;
  }

  it("come at once, then only when the screen has changed, and are no calls", async () => {
    const wire = await watch();
    await expect.poll(screenshots).toBeGreaterThan(3);
    expect(wire.notifications).toMatchObject([{ method: "picture", params: { turns: 0 } }]);
    await daemon.tool("rotate", { deviceId, orientation: "landscape" });
    await wire.until(({ params }) => params?.screenSize?.width > params?.screenSize?.height);
    const late = await watch();
    expect((await late.until(({ method }) => method === "picture")).params.capturedAt).toBe(
      wire.notifications.findLast(({ method }) => method === "picture").params.capturedAt,
    );
  });

  it("hold up no call, even when a screenshot hangs", async () => {
    await daemon.call("virtual/inject", { deviceId, fault: { type: "hang", operation: "screenshot" } });
    await watch();
    await expect.poll(screenshots).toBeGreaterThan(0);
    expect(await daemon.tool("tapOn", { sessionUuid: "agent", text: "Email" }, { timeoutMs: 15_000 })).toMatchObject({
      success: true,
    });
  });
});

describe("as middleware", () => {
  it("serves under its base path, and shares a server that destroys sockets it does not know", async () => {
    const mounted = createView({ basePath: "/tools/handset/", socketPath: daemon.socketPath });
    const server = createServer((req, res) => {
      res.setHeader("Access-Control-Allow-Origin", "*");
      // As Express and Connect do for a mount point.
      Object.assign(req, { originalUrl: req.url, url: req.url.replace("/tools", "") });
      mounted(req, res, () => res.end("the host's"));
    });
    const hot = new WebSocketServer({ noServer: true });
    server.on("upgrade", (req, socket, head) =>
      req.url === "/hot" ? hot.handleUpgrade(req, socket, head, (opened) => opened.close()) : socket.destroy(),
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => mounted.close().then(() => void server.close()));
    const link = `http://127.0.0.1:${server.address().port}${mounted.path}`;

    const served = await send(link);
    expect(served.text).toContain("<title>handset</title>");
    expect(served.headers["access-control-allow-origin"]).toBeUndefined();
    expect((await send(at(link, "/tools/handset"))).headers.location).toBe(mounted.path);
    expect((await send(new URL("/tools/handsets", link))).text).toBe("the host's");
    expect(await send(at(link, "./", { token: new URL(view.link).searchParams.get("token") }))).toMatchObject({
      status: 401,
    });
    await openSocket(new URL("/hot", link));

    await (await openPage(link)).ask("take", { deviceId, wait: false });
    expect(await sessionsOf(daemon)).toHaveLength(1);
    await mounted.close();
    expect(await sessionsOf(daemon)).toEqual([]);
    expect((await send(link)).text).toBe("the host's");
  });

  it.each(["handset", "/a b", "/a/../b", "//a", "/a?b"])("refuses the base path %s", (basePath) => {
    expect(() => createView({ basePath, socketPath: daemon.socketPath })).toThrow("such as /handset");
  });
});

describe("the command", () => {
  it("says so when its port is taken or is no port", async () => {
    const taken = await daemon.cli(["view", "--port", new URL(view.link).port]);
    expect(taken).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("another program has it") });
    expect((await daemon.cli(["view", "--port", "70000"])).stderr).toContain("Expected a port");
  });

  it("gives its pages' devices back when it is stopped", async () => {
    const own = await startView(daemon);
    await (await openPage(own.link)).ask("take", { deviceId, wait: false });
    expect((await own.stop()).exitCode).toBe(0);
    expect(await sessionsOf(daemon)).toEqual([]);
  });
});
