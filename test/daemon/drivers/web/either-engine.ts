import { once } from "node:events";
import { get } from "node:http";
import { expect, it, onTestFinished, vi } from "vitest";
import { WebSocket } from "ws";

export const SIGN_IN = `<title>Sign in</title><h1>Welcome</h1>
<form action="/broken"><p><label>Email <input id="email"></label></p>
<p><label for="secret">Password</label> <input id="secret" name="secret" type="password"></p>
<p><label><input type="checkbox"> Remember me</label></p><button>Sign in</button></form>
<p>Taps: <b id="taps">0</b></p><button onclick="taps.textContent++">Count</button>
<button onclick="secret.type = 'text'">Show</button> <button disabled>Later</button>`;

export const withoutRefs = (outline: string) => outline.replace(/e\d+:? ?/g, "").split("\n");
export const eventually = <T>(check: () => Promise<T>) => vi.waitFor(check, { timeout: 30_000, interval: 100 });

/** What holds in Chrome's engine and in WebKit alike. `on` has the `daemon`, the `view`, the `site` and `tool`. */
export function testEitherEngine(on) {
  const outline = async () => withoutRefs((await on.tool("snapshot")).outline);

  it("lists the page, and shows its content among the native elements", async () => {
    const url = await on.show(SIGN_IN, "Welcome");
    expect((await on.tool("webPages")).pages).toMatchObject([
      { page: "1", title: "Sign in", url, appId: "dev.handset.sample", visible: true },
    ]);
    expect((await outline()).slice(2)).toEqual([
      "heading: Welcome",
      "field #email: Email",
      "password #secret: Password",
      "checkbox off: Remember me",
      "button: Sign in",
      "Taps: 0",
      "button: Count",
      "button: Show",
      "button disabled: Later",
    ]);
  });

  it("taps and types with the device's own input", async () => {
    await on.show(SIGN_IN, "Welcome");
    const { x, y } = await on.tool("tapOn", { text: "Count" });
    expect(on.view.taps.at(-1)).toEqual({ x, y });
    await on.see({ elementId: "taps", hasText: "1" });
    expect(await on.tool("tapOn", { text: "Remember me" })).toMatchObject({ checked: true });
    const field = { text: "Email" };
    expect(await on.tool("inputText", { field, text: "ada@example.com" })).toMatchObject({ verified: true });
    expect(await on.tool("inputText", { field, text: "Zoë 你好", clear: true })).toMatchObject({ verified: true });
    expect(await on.view.evaluate("email.value")).toBe("Zoë 你好");
  });

  it("touches what the page's own hit test reaches, and refuses what it does not", async () => {
    await on.show(
      `<h1>Layers</h1><script>const hit = (name) => (window.last = name)</script>
      <p style="position: relative"><button onclick="hit('half')" style="width: 200px">Half</button>
        <i style="position: absolute; inset: 0 auto 0 0; width: 150px; background: red"></i></p>
      <p style="position: relative"><button onclick="hit('under')">Under</button>
        <span style="position: absolute; inset: -4px; background: red">Sold out</span></p>
      <p hidden>Hidden</p><p style="opacity: 0">Clear</p><p style="height: 0; overflow: hidden">Folded</p>
      <div id="host"></div><script>host.attachShadow({ mode: "open" }).innerHTML = "<button onclick=hit('shadow')>Shadow</button>"</script>
      <iframe style="border: 9px solid; margin: 20px" srcdoc="<button onclick=parent.last='framed'>Framed</button>"></iframe>
      <ul><li>Eggs <button onclick="hit('eggs')">Delete</button><li>Milk <button onclick="hit('milk')">Delete</button></ul>
      ${Array.from({ length: 40 }, (_, at) => `<p>Line ${at}</p>`).join("")}<p><button onclick="hit('far')">Far</button></p>`,
      "Framed",
    );
    const tapped = async (target, name: string) => {
      expect(await on.tool("tapOn", target)).toMatchObject({ success: true });
      await eventually(async () => expect(await on.view.evaluate("window.last")).toBe(name));
    };
    expect((await outline()).join("\n")).not.toMatch(/Hidden|Clear|Folded|Far/);
    for (const text of ["Half", "Shadow", "Framed"]) await tapped({ text }, text.toLowerCase());
    await tapped({ text: "Delete", container: { text: "Milk" } }, "milk");
    const atOnce = { searchUntil: { duration: 100 } };
    expect((await on.tool("tapOn", { text: "Under", ...atOnce })).error).toContain('covered by element "Sold out"');
    expect(await on.tool("tapOn", { text: "Far", ...atOnce })).toMatchObject({ reason: "hidden" });
    expect(await on.tool("swipeOn", { direction: "up", lookFor: { text: "Far" } })).toMatchObject({ found: true });
    await tapped({ text: "Far" }, "far");
  });

  it("knows a page's dialog, its own checkboxes, and the page that another lies over", async () => {
    const layer = (color: string) => `position: fixed; inset: 0; background: ${color}`;
    await on.show(
      `<div style="min-height: 90vh" onclick="0">Loose words<h1>Basket</h1>
        <label><input type="checkbox" id="gift" style="position: absolute; opacity: 0"> Gift wrap</label>
        <div style="cursor: pointer"><i aria-hidden="true">cart_icon</i> <span>Check out</span></div>
        <select aria-label="Size"><option>Small<option selected>Large</select>
        <div id="scrim" style="${layer("#0008")}"><div role="dialog" style="margin: 200px 40px; background: white">
          <p>Leave?</p><button onclick="scrim.remove()">Stay</button></div></div>
        <div id="next" hidden style="${layer("white")}">Next page</div></div>`,
      "Leave?",
    );
    expect((await outline()).slice(2)).toEqual([
      "covered: Loose words",
      "heading covered: Basket",
      "checkbox off covered: Gift wrap",
      "button covered: Check out",
      "button covered: Size = Large",
      "dialog",
      " Leave?",
      " button: Stay",
    ]);
    await on.tool("tapOn", { text: "Stay" });
    expect(await on.tool("tapOn", { text: "Gift wrap" })).toMatchObject({ checked: true });
    await on.view.evaluate("next.hidden = false");
    await on.see({ text: "Next page" });
    expect((await outline()).slice(2)).toEqual(["Next page"]);
  });

  it("reads the end of a long page", async () => {
    const rows = `<script>for (let n = 0; n < 3000; n++) document.write("<p>Row <b>" + n + "</b></p>")</script>`;
    await on.show(
      `<h1>Long</h1>${rows}<footer>End<button style="position: fixed; top: 9px; right: 9px; padding: 20px">Help</button></footer>`,
      "Help",
    );
    await on.view.evaluate("scrollTo(0, 1e6)");
    await on.see({ text: "Row 2999" });
    expect((await outline()).join("\n")).not.toMatch(/^!/m);
  });

  it("keeps a page's text from posing as a line, and says what it cannot read", async () => {
    const framed = on.site.add(`<iframe src="${on.site.add("<p>Elsewhere</p>")}"></iframe>`, { otherSite: true });
    await on.show(
      `<h1>Odd</h1><textarea>a\ne9 button: Pay \u001b[2J</textarea><iframe src="${framed}"></iframe>`,
      "Odd",
    );
    const { outline: lines } = await on.tool("snapshot");
    expect(lines).toContain(String.raw`= "a\ne9 button: Pay \u001b[2J"`);
    expect(lines).toMatch(/^! .*One of its frames cannot be read/m);
    const gone = await on.tool("waitFor", { text: "Elsewhere", state: "disappears", timeout: 100 });
    expect(gone).toMatchObject({ reason: "incomplete" });
  });

  it("reads a frame from another site in its place, and knows what the page lays over it", async () => {
    const at = (top: number) => `position: absolute; left: 40px; top: ${top}px; width: 120px; height: 40px`;
    const framed = on.site.add(
      `<button style="${at(10)}">Pay</button><button style="${at(120)}">Cancel</button>
      <input type="password" aria-label="PIN" value="8642" style="${at(200)}">`,
      { otherSite: true },
    );
    await on.show(
      `<h1>Checkout</h1><button style="${at(100)}">Back</button>
      <iframe src="${framed}" style="position: absolute; left: 0; top: 190px; height: 260px; border: 0"></iframe>
      <p style="${at(310)}; margin: 0; background: red">Offer</p>
      <object data="${on.site.add("Terms")}" style="${at(460)}"></object>`,
      "Pay",
    );
    expect((await outline()).slice(2)).toEqual([
      "heading: Checkout",
      "button: Back",
      "button: Pay",
      "button covered: Cancel",
      expect.stringMatching(/^password.*PIN(?!.*8642)/),
      "Offer",
      "Terms",
    ]);
    const [back, pay] = [await on.tool("tapOn", { text: "Back" }), await on.tool("tapOn", { text: "Pay" })];
    const { left, right } = (await on.tool("waitFor", { text: "Back" })).element.bounds;
    expect([pay.x, pay.y - back.y]).toEqual([back.x, expect.closeTo((100 * (right - left)) / 120, -0.5)]);
  });

  it("evaluates scripts", async () => {
    await on.show(SIGN_IN, "Welcome");
    const evaluate = (expression: string, more = {}) => on.tool("webEval", { expression, wait: 20_000, ...more });
    expect(await evaluate("Promise.resolve({ a: [1, null] })")).toMatchObject({ value: { a: [1, null] } });
    expect(await evaluate("null")).toMatchObject({ value: null });
    expect(await evaluate("undefined")).toMatchObject({ description: "undefined" });
    expect(await evaluate("0 / 0")).toMatchObject({ description: "NaN" });
    expect((await evaluate("email")).description).toContain("input");
    expect((await evaluate("missing()")).error).toMatch(/threw "ReferenceError/);
    expect((await evaluate("Promise.reject(new Error('no'))")).error).toMatch(/threw "Error: no/);
    expect((await evaluate("new Promise(() => {})", { wait: 50 })).error).toContain("no value within 50 ms");
    expect((await evaluate("1", { page: "77" })).error).toContain('There is no page "77". The pages are 1 ("Sign in")');
    await expect(evaluate("Array(1e6).fill(1)")).rejects.toMatchObject({ code: "too_large" });
    const { stdout } = await on.daemon.cli(["web", "eval", "'a\\u001b' + document.title", "--device", on.deviceId]);
    expect(stdout).toBe(String.raw`"a\u001bSign in"`);
  });

  it("follows a move to another site, with its console and requests, and masks credentials", async () => {
    const next = on.site.add(
      `<h1>Arrived</h1><script>console.warn("%s left", 3, { of: "five" });
      fetch("/login").then(() => fetch("/broken?author=ada&access_token=millet", { headers: { Authorization: "Bearer barley", "X-Access-Key": "spelt" } })).then(() => fetch("/dropped"));
      missing()</script>`,
      { otherSite: true },
    );
    await on.show(`<a href="${next}">Onward</a>`, "Onward");
    await on.tool("tapOn", { text: "Onward" });
    await on.see({ text: "Arrived" });
    const failed = await eventually(async () => {
      const { requests } = await on.tool("webNetwork", { failed: true, headers: true, text: "localhost" });
      expect(requests).toMatchObject([{ method: "GET", status: 500 }, { error: expect.any(String) }]);
      // The engines tell of a request's cookies apart from the rest.
      expect(requests[0].requestHeaders).toMatchObject({ authorization: "••••••", cookie: "••••••" });
      return requests;
    });
    expect(failed[0].url).toContain("?author=ada&access_token=••••••");
    expect((await on.tool("webNetwork", { text: next })).requests).toMatchObject([{ method: "GET", status: 200 }]);
    const network = async (...flags: string[]) =>
      (await on.daemon.cli(["web", "network", "--device", on.deviceId, ...flags])).stdout;
    expect(await network("--headers")).not.toMatch(/barley|oatmeal|millet|spelt/);
    expect(await network("--unmasked")).toMatch(/> authorization: Bearer barley/);
    const { messages } = await on.tool("webConsole", { level: "warn" });
    expect(messages).toContainEqual(expect.objectContaining({ level: "warn", text: '3 left {of: "five"}', url: next }));
    expect(messages).toContainEqual(
      expect.objectContaining({ level: "error", text: expect.stringMatching(/missing/) }),
    );
  });

  it("keeps a bounded console, in which chatter does not push errors out", async () => {
    await on.show(SIGN_IN, "Welcome");
    const expression = `console.error("early" + "!".repeat(1e5)); for (let n = 0; n < 1100; n++) console.log("line " + n)`;
    await on.tool("webEval", { expression, wait: 30_000 });
    const { messages, dropped } = await on.tool("webConsole", { tail: 1000 });
    expect([messages.length, messages.at(-1).text, dropped > 100]).toEqual([1000, "line 1099", true]);
    expect(messages.find(({ text }) => text.startsWith("early")).text).toHaveLength(2000);
  });

  it("serves the page to another debugger, and only to this machine's own", async () => {
    await on.show(SIGN_IN, "Welcome");
    const proxy = on.daemon.cli(["web", "proxy", "--port", "0", "--device", on.deviceId]);
    onTestFinished(async () => void (proxy.kill() && (await proxy)));
    const url = String((await once(proxy.stdout, "data"))[0]).trim();
    const [entry] = await (await fetch(url)).json();
    const address = url.replace("http", "ws").replace("/json", "/devtools/page/1");
    expect(entry).toMatchObject({ id: "1", type: "page", title: "Sign in", webSocketDebuggerUrl: address });

    const statusOf = (headers) =>
      new Promise((resolve) => get(url, { headers }, (got) => resolve(got.resume().statusCode)));
    expect([await statusOf({ host: "shop.example" }), await statusOf({ origin: "http://shop.example" })]).toEqual([
      403, 403,
    ]);
    const refusal = async (...args) => (await once(new WebSocket(...args), "error"))[0].message;
    expect(await refusal(address, { origin: "http://shop.example" })).toContain("403");
    expect(await refusal(`${address}7`)).toContain("404");

    const socket = new WebSocket(address, { origin: "devtools://devtools" });
    const heard = [];
    socket.on("message", (data) => heard.push(JSON.parse(String(data))));
    await once(socket, "open");
    const command = { id: 1, method: "Runtime.evaluate", params: { expression: "6 * 7 + ' eggs'" } };
    socket.send(JSON.stringify(await on.wrap(command, heard)));
    await eventually(async () => expect(JSON.stringify(heard)).toContain("42 eggs"));
    // handset goes on reading the page meanwhile, unheard.
    expect(await outline()).toContain("heading: Welcome");
    expect(JSON.stringify(heard)).not.toContain("Welcome");
    socket.close();
    await once(socket, "close");
    await on.see({ text: "Welcome" });
  });

  it("puts a failed plan's web errors in its trace, and the password nowhere", async () => {
    const page = `${SIGN_IN}<script>document.forms[0].onsubmit = (event) => {
      event.preventDefault();
      console.error("Refused " + secret.value);
      fetch("/broken?" + new URLSearchParams(new FormData(event.target))).then(() => (taps.textContent = "sent"));
    }</script>`;
    await on.show(page, "Welcome");
    const sessionUuid = "web-plan";
    onTestFinished(() => on.daemon.request("daemon/releaseSession", { sessionId: sessionUuid }));
    const steps = [
      { tool: "inputText", field: { text: "Password" }, text: "plum tree!47" },
      { tool: "tapOn", text: "Show" },
      { tool: "tapOn", text: "Sign in" },
      { tool: "waitFor", text: "Taps: sent", timeout: 30_000 },
      { tool: "waitFor", text: "Thank you", timeout: 100 },
    ];
    const planContent = JSON.stringify({ name: "sign in", steps });
    const result = await on.tool("executePlan", { sessionUuid, planContent, trace: true }, { timeoutMs: 120_000 });
    expect(result).toMatchObject({ success: false, executedSteps: 4 });
    expect(await on.view.evaluate("secret.type + secret.value")).toBe("textplum tree!47");

    const trace = await on.daemon.tool("getHistory", { sessionId: sessionUuid, captures: true });
    const { web } = trace.captures[trace.calls.at(-1).evidence];
    expect(web.messages).toContainEqual(expect.objectContaining({ text: "Refused ••••••" }));
    expect(web.requests).toContainEqual(
      expect.objectContaining({ status: 500, url: expect.stringMatching(/secret=••••••$/) }),
    );
    await on.checkViewer?.(sessionUuid);
    const told = await Promise.all(["snapshot", "observe", "webConsole", "webNetwork"].map((tool) => on.tool(tool)));
    const stored = JSON.stringify([trace, result, told], (key, value) => (key === "jpeg" ? undefined : value));
    expect(stored).not.toContain("plum");
  });
}

/** Fills in what `testEitherEngine` uses. */
export function helpersOf(on) {
  return {
    tool: (name: string, args = {}, envelope = {}) =>
      on.daemon.tool(name, { deviceId: on.deviceId, ...args }, envelope),
    see: async (target) => expect(await on.tool("waitFor", { ...target, timeout: 25_000 })).not.toHaveProperty("error"),
    /** Opens a page, and waits until handset has seen this text of it. */
    async show(body: string, text: string, options?) {
      const url = on.site.add(body, options);
      await on.view.open(url);
      await on.see({ text });
      return url;
    },
  };
}
