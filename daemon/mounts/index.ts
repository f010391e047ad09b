import { z } from "zod";
import { HandsetError } from "../../protocol/errors.js";
import {
  type ListedResource,
  type ListedTemplate,
  type ListedTool,
  type ResourceContent,
  resourceContent,
  type ToolContent,
  type ToolResult,
  toolContent,
  toolResult,
} from "../../protocol/methods/mcp.js";
import type { Core } from "../calls/core.js";
import { isDisabled, refuseIfDisabled } from "../calls/disabled.js";
import { type Context, untilAborted } from "../runtime/context.js";
import type { MethodCall } from "../server/handler.js";
import type { Connection, Offer } from "./connection.js";
import { listedNames } from "./names.js";
import { Upstream } from "./upstream.js";

/** The MCP servers named in `config.json`. Their tools and resources carry the server's prefix. */
export interface Mounts {
  listTools(ctx: Context): Promise<ListedTool[]>;
  /** Undefined when the name has no mounted server's prefix. */
  callTool(name: string, args: Record<string, unknown>, call: MethodCall): Promise<ToolResult> | undefined;
  /** How long a call to this tool may take. Undefined when the name has no mounted server's prefix. */
  timeoutMs(name: string): number | undefined;
  listResources(ctx: Context): Promise<ListedResource[]>;
  listTemplates(ctx: Context): Promise<ListedTemplate[]>;
  /** Undefined when the URI has no mounted server's prefix. */
  readResource(uri: string, call: MethodCall): Promise<ResourceContent[]> | undefined;
  stop(): Promise<void>;
}

const toolPrefix = (server: Upstream) => `${server.name}__`;
const uriPrefix = (server: Upstream) => `mcp://${server.name}/`;

/** A result that has only `structuredContent` is valid MCP. */
const upstreamResult = toolResult.extend({ content: z.array(toolContent).default([]) });
const upstreamContents = z.object({ contents: z.array(resourceContent) });

function withPrefix<T extends { uri: string }>(server: Upstream, resource: T): T {
  return { ...resource, uri: uriPrefix(server) + resource.uri };
}

/** Makes the resources that a result points to readable through handset. A web link is the client's own to open. */
function prefixLinks(server: Upstream, item: ToolContent): ToolContent {
  if (item.type === "resource_link" && typeof item.uri === "string" && !/^https?:/i.test(item.uri)) {
    return withPrefix(server, { ...item, uri: item.uri });
  }
  const embedded = item.type === "resource" ? resourceContent.safeParse(item.resource).data : undefined;
  return embedded ? { ...item, resource: withPrefix(server, embedded) } : item;
}

export function createMounts(core: Core): Mounts {
  const servers = Object.entries(core.config.mcpServers)
    .filter(([, config]) => !config.disabled)
    .map(([name, config]) => new Upstream(name, config, core));
  const ownerOfTool = (name: string) => servers.find((server) => name.startsWith(toolPrefix(server)));
  const lastCalls = new WeakMap<MethodCall["peer"], Map<Upstream, Promise<unknown>>>();

  /** A client's calls to one server run one after another, in the order it sent them. Clients do not wait for each other. */
  function inTurn<T>(
    server: Upstream,
    { ctx, peer }: MethodCall,
    work: (connection: Connection, ctx: Context) => Promise<T>,
  ): Promise<T> {
    const last = lastCalls.get(peer) ?? new Map<Upstream, Promise<unknown>>();
    const before = last.get(server) ?? Promise.resolve();
    ctx.note(`waiting for this connection's earlier calls to ${server.name}`);
    const result = untilAborted(before, ctx.signal).then(() => server.use(ctx, work));
    const over = Promise.allSettled([before, result]).then(() => {});
    lastCalls.set(peer, last.set(server, over));
    return result;
  }

  async function gather<T>(ctx: Context, pick: (server: Upstream, offer: Offer) => T[]): Promise<T[]> {
    return (await Promise.all(servers.map(async (server) => pick(server, await server.offer(ctx))))).flat();
  }

  return {
    listTools: (ctx) =>
      gather(ctx, (server, { tools }) => {
        const names = listedNames(tools);
        return tools
          .filter(({ name }) => !isDisabled(core.config, toolPrefix(server) + name))
          .map(({ execution: _tasksAreNotPassedOn, ...tool }) => ({
            ...tool,
            name: toolPrefix(server) + names.get(tool.name),
            _meta: { ...tool._meta, server: server.name, timeoutMs: server.config.timeoutMs },
          }));
      }),

    callTool(fullName, args, call) {
      const server = ownerOfTool(fullName);
      if (!server) return undefined;
      const name = fullName.slice(toolPrefix(server).length);
      return inTurn(server, call, async (connection, ctx) => {
        const names = await server.findTool(name, connection, ctx);
        if (!names) {
          const message = `Unknown tool: ${fullName}. The mounted server ${server.name} has no ${name}; tools/list shows what it has.`;
          throw new HandsetError("unknown_tool", message);
        }
        const fullNames = names.map((each) => toolPrefix(server) + each);
        refuseIfDisabled(core.config, fullName, fullNames);
        const result = await connection.request("tools/call", { name: names[0], arguments: args }, upstreamResult, ctx);
        return { ...result, content: result.content.map((item) => prefixLinks(server, item)) };
      });
    },

    timeoutMs: (name) => ownerOfTool(name)?.config.timeoutMs,

    listResources: (ctx) => gather(ctx, (server, { resources }) => resources.map((each) => withPrefix(server, each))),

    listTemplates: (ctx) =>
      gather(ctx, (server, { templates }) =>
        templates.map((template) => ({ ...template, uriTemplate: uriPrefix(server) + template.uriTemplate })),
      ),

    readResource(fullUri, call) {
      const server = servers.find((each) => fullUri.startsWith(uriPrefix(each)));
      if (!server) return undefined;
      const uri = fullUri.slice(uriPrefix(server).length);
      return inTurn(server, call, async (connection, ctx) => {
        const { contents } = await connection.request("resources/read", { uri }, upstreamContents, ctx);
        return contents.map((content) => withPrefix(server, content));
      });
    },

    async stop() {
      await Promise.all(servers.map((server) => server.stop()));
    },
  };
}
