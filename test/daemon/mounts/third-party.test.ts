import { createRequire } from "node:module";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { binPath } from "../../../host/installation/package.js";
import { startDaemon } from "../../rig/daemon.js";

const everything = createRequire(import.meta.url).resolve("@modelcontextprotocol/server-everything/dist/index.js");

describe("the MCP project's reference server, mounted", () => {
  let daemon;
  const call = (name, args = {}) => daemon.call("tools/call", { name, arguments: args });

  beforeAll(async () => {
    const mcpServers = { ref: { command: "node", args: [everything, "stdio"] } };
    daemon = await startDaemon({ config: { mcpServers, tools: { disabled: ["ref__get-env"] } } });
    await call("ref__echo", { message: "awake" });
  });
  afterAll(() => daemon?.stop());

  it("lists its tools under the prefix, beside our own", async () => {
    const { tools } = await daemon.call("tools/list");
    expect(tools.map(({ name }) => name)).toEqual(expect.arrayContaining(["listDevices", "ref__echo", "ref__get-sum"]));
    expect(tools.find(({ name }) => name === "ref__echo").inputSchema.required).toEqual(["message"]);
  });

  it("passes text, images, structured results and failures through", async () => {
    expect((await call("ref__echo", { message: 'é "x"\n$(y)' })).content[0].text).toBe('Echo: é "x"\n$(y)');
    expect((await call("ref__get-tiny-image")).content).toContainEqual(expect.objectContaining({ type: "image" }));
    const weather = await call("ref__get-structured-content", { location: "Chicago" });
    expect(weather.structuredContent).toHaveProperty("temperature");
    expect((await call("ref__get-sum", { a: "one" })).isError).toBe(true);
  });

  it("hides and refuses a disabled tool", async () => {
    expect((await daemon.call("tools/list")).tools.map(({ name }) => name)).not.toContain("ref__get-env");
    await expect(call("ref__get-env")).rejects.toMatchObject({ code: "unknown_tool" });
  });

  it("lists and reads its resources, and fills in its templates", async () => {
    const mounted = async () =>
      (await daemon.call("resources/list")).resources.find(({ uri }) => uri.startsWith("mcp://ref/"));
    await expect.poll(mounted).toBeDefined();
    const { uri } = await mounted();
    expect((await daemon.call("resources/read", { uri })).contents).toMatchObject([{ uri, text: expect.any(String) }]);
    const { resourceTemplates } = await daemon.call("resources/list-templates");
    const { uriTemplate } = resourceTemplates.find((each) => /^mcp:\/\/ref\/.*text/.test(each.uriTemplate));
    const read = await daemon.call("resources/read", { uri: uriTemplate.replace(/\{.*\}/, "7") });
    expect(read.contents[0].text).toContain("Resource 7");
    await expect(daemon.call("resources/read", { uri: "mcp://ref/demo://none" })).rejects.toMatchObject({
      code: "resource_not_found",
    });
  });

  it("makes the resources that a result links to readable", async () => {
    const link = (await call("ref__get-resource-links", { count: 1 })).content.find(
      ({ type }) => type === "resource_link",
    );
    expect((await daemon.call("resources/read", { uri: link.uri })).contents[0].uri).toBe(link.uri);
  });

  it("passes progress on, the last step too", async () => {
    const wire = await daemon.connect();
    await wire.call("daemon/subscribe", { topics: ["progress"] });
    await wire.call("tools/call", {
      name: "ref__trigger-long-running-operation",
      arguments: { duration: 0.3, steps: 3 },
    });
    expect(wire.notifications.map(({ params }) => [params.done, params.total])).toEqual([
      [1, 3],
      [2, 3],
      [3, 3],
    ]);
  });

  it("serves it to an MCP client through handset mcp", async () => {
    const client = new Client({ name: "test", version: "1" });
    await client.connect(
      new StdioClientTransport({ command: process.execPath, args: [binPath(), "mcp"], env: daemon.env }),
    );
    try {
      expect((await client.listTools()).tools.map(({ name }) => name)).toContain("ref__get-sum");
      expect((await client.callTool({ name: "ref__get-sum", arguments: { a: 2, b: 3 } })).content[0].text).toContain(
        "5",
      );
      const { uri } = (await client.listResources()).resources.find((each) => each.uri.startsWith("mcp://ref/"));
      expect((await client.readResource({ uri })).contents[0].uri).toBe(uri);
    } finally {
      await client.close();
    }
  });
});
