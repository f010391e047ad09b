import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import {
  ErrorCode,
  LATEST_PROTOCOL_VERSION,
  McpError,
  ResourceListChangedNotificationSchema,
  ResourceSchema,
  ResourceTemplateSchema,
  ResultSchema,
  ToolListChangedNotificationSchema,
  ToolSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import { packageVersion } from "../../host/installation/package.js";
import type { MountConfig } from "../../protocol/config/mounts.js";
import { MAX_TIMEOUT_MS } from "../../protocol/envelope.js";
import { HandsetError, hasCode, messageOf } from "../../protocol/errors.js";
import type { ListedResource, ListedTemplate, ListedTool } from "../../protocol/methods/mcp.js";
import { describeIssues } from "../../protocol/validate.js";
import type { Core } from "../calls/core.js";
import { type Context, within } from "../runtime/context.js";
import { ServerProcess } from "./transport.js";

const MAX_PAGES = 200;
const MAX_ITEMS = 10_000;
const RESOURCE_NOT_FOUND = -32002;

export type ListKind = "tools" | "resources";

/** What a server offers, under its own names. */
export interface Offer {
  tools: ListedTool[];
  resources: ListedResource[];
  templates: ListedTemplate[];
}

export interface ConnectionEvents {
  changed(kind: ListKind): void;
  closed(): void;
}

/** One run of a mounted server. */
export class Connection {
  readonly #client = new Client({ name: "handset", version: packageVersion() });

  private constructor(
    private readonly name: string,
    private readonly process: ServerProcess,
  ) {}

  static async spawn(name: string, config: MountConfig, core: Core): Promise<Connection> {
    return new Connection(name, await ServerProcess.spawn(config, core.places.home, core.env));
  }

  get isOpen(): boolean {
    return this.process.isOpen;
  }

  /** What became of it, in words that follow its name. `otherwise` is for one that did not end by itself. */
  explain(otherwise: string): string {
    const { fate, lastWords } = this.process;
    return `${fate ?? otherwise}${lastWords && ` (it last wrote: ${lastWords})`}`;
  }

  async greet(events: ConnectionEvents, ctx: Context): Promise<void> {
    this.#client.onclose = events.closed;
    this.#client.setNotificationHandler(ToolListChangedNotificationSchema, () => events.changed("tools"));
    this.#client.setNotificationHandler(ResourceListChangedNotificationSchema, () => events.changed("resources"));
    // The SDK always sets a timer of its own. Ours, on the context, is the one that counts.
    await within(ctx, {}, ({ signal }) =>
      this.#client.connect(this.process, { signal, timeout: MAX_TIMEOUT_MS }),
    ).catch((error: unknown) => {
      if (!(error instanceof McpError) || error.code !== ErrorCode.MethodNotFound) throw error;
      throw new Error(`it has no initialize, and handset speaks MCP only up to revision ${LATEST_PROTOCOL_VERSION}`);
    });
  }

  close(why?: string): Promise<void> {
    return this.process.close(why);
  }

  /** Aborting the context sends the server MCP's cancellation. */
  async request<T>(method: string, params: Record<string, unknown>, schema: z.ZodType<T>, ctx: Context): Promise<T> {
    // The SDK never takes its listener off a signal, so each request gets a signal of its own.
    const answer = await within(ctx, {}, ({ signal }) =>
      this.#client.request({ method, params }, ResultSchema, {
        signal,
        timeout: MAX_TIMEOUT_MS,
        onprogress: ({ progress, total, message }) => ctx.progress({ done: progress, total, message }),
      }),
    ).catch((error: unknown) => {
      ctx.signal.throwIfAborted();
      throw this.#translate(method, error);
    });
    const parsed = schema.safeParse(answer);
    if (parsed.success) return parsed.data;
    throw new HandsetError(
      "upstream_unavailable",
      `The mounted server ${this.name} answered ${method} with something that is not MCP ` +
        `(${describeIssues(parsed.error.issues)}). Look for a newer version of it.`,
    );
  }

  async list(kind: ListKind, ctx: Context): Promise<Partial<Offer>> {
    if (!this.#client.getServerCapabilities()?.[kind]) {
      return kind === "tools" ? { tools: [] } : { resources: [], templates: [] };
    }
    if (kind === "tools") {
      // A tool that runs only as an MCP task cannot be called through tools/call.
      const callable = ToolSchema.refine((tool) => tool.execution?.taskSupport !== "required");
      const tools = await this.#pages("tools/list", "tools", callable, ctx);
      return { tools: [...new Map(tools.map((tool) => [tool.name, tool])).values()] };
    }
    const [resources, templates] = await Promise.all([
      this.#pages("resources/list", "resources", ResourceSchema, ctx),
      this.#pages("resources/templates/list", "resourceTemplates", ResourceTemplateSchema, ctx),
    ]);
    return { resources, templates };
  }

  /** A malformed entry is left out: it would make a strict client refuse the whole list, our own tools with it. */
  async #pages<T>(method: string, field: string, entry: z.ZodType<T>, ctx: Context): Promise<T[]> {
    const shape = z.looseObject({ nextCursor: z.string().nullish() });
    const items: T[] = [];
    const cursors = new Set<string>();
    let cursor: string | undefined;
    for (;;) {
      const page = await this.request(method, { cursor }, shape, ctx).catch((error: unknown) => {
        if (hasCode(error, "unsupported")) return undefined;
        throw error;
      });
      const entries = page?.[field];
      for (const value of Array.isArray(entries) ? entries.slice(0, MAX_ITEMS - items.length) : []) {
        const parsed = entry.safeParse(value);
        if (parsed.success) items.push(parsed.data);
        else ctx.log.info({ server: this.name, method, why: describeIssues(parsed.error.issues) }, "entry left out");
      }
      cursor = page?.nextCursor ?? undefined;
      if (!cursor) return items;
      if (cursors.has(cursor) || cursors.size >= MAX_PAGES || items.length >= MAX_ITEMS) {
        ctx.log.warn({ server: this.name, method, items: items.length }, "a mounted server's list does not end");
        return items;
      }
      cursors.add(cursor);
    }
  }

  #translate(method: string, error: unknown): HandsetError {
    if (error instanceof HandsetError) return error;
    const server = `The mounted server ${this.name}`;
    if (!this.isOpen) {
      const lost = `${server} ${this.explain("was stopped")} before it answered.`;
      return method === "tools/call"
        ? new HandsetError("outcome_unknown", `${lost} The call may have run: check before you repeat it.`)
        : new HandsetError("upstream_unavailable", `${lost} It is being restarted: retry.`);
    }
    const said = `${server} refused ${method}: ${messageOf(error)}`;
    const code = error instanceof McpError ? error.code : undefined;
    if (code === ErrorCode.MethodNotFound) return new HandsetError("unsupported", said);
    // Servers built on the TypeScript SDK call an unknown resource an invalid parameter.
    if (method === "resources/read" && (code === RESOURCE_NOT_FOUND || code === ErrorCode.InvalidParams)) {
      return new HandsetError("resource_not_found", said);
    }
    return new HandsetError(code === ErrorCode.InvalidParams ? "invalid_params" : "action_failed", said);
  }
}
