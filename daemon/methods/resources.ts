import { HandsetError } from "../../protocol/errors.js";
import type { ResourceContent, resourceMethods } from "../../protocol/methods/mcp.js";
import type { Resource } from "../calls/resource.js";
import type { Mounts } from "../mounts/index.js";
import { matchUri } from "../resources/uri.js";
import type { Context } from "../runtime/context.js";
import type { MethodHandlers } from "../server/handler.js";

const JSON_TYPE = "application/json";

async function read(
  resource: Resource,
  variables: Record<string, string>,
  ctx: Context,
): Promise<Omit<ResourceContent, "uri">> {
  try {
    const body = await resource.read(variables, ctx);
    if ("blob" in body) return { mimeType: body.mimeType, blob: body.blob.toString("base64") };
    return { mimeType: JSON_TYPE, text: JSON.stringify(body.json) };
  } catch (error) {
    if (!(error instanceof HandsetError) || ctx.signal.aborted) throw error;
    // AutoMobile's clients look for a known resource's failure in its text.
    return { mimeType: JSON_TYPE, text: JSON.stringify({ error: error.message, code: error.code }) };
  }
}

export function createResourceMethods(
  resources: readonly Resource[],
  mounts: Mounts,
): MethodHandlers<typeof resourceMethods> {
  const listed = resources.map(({ uri, name, description, mimeType = JSON_TYPE }) => ({
    uri,
    name,
    description,
    mimeType,
  }));
  const fixed = listed.filter(({ uri }) => !uri.includes("{"));
  const templates = listed
    .filter(({ uri }) => uri.includes("{"))
    .map(({ uri, ...rest }) => ({ uriTemplate: uri, ...rest }));
  return {
    "resources/list": async (_params, { ctx }) => ({ resources: [...fixed, ...(await mounts.listResources(ctx))] }),
    "resources/list-templates": async (_params, { ctx }) => ({
      resourceTemplates: [...templates, ...(await mounts.listTemplates(ctx))],
    }),
    async "resources/read"({ uri }, call) {
      for (const resource of resources) {
        const variables = matchUri(resource.uri, uri);
        if (variables) return { contents: [{ uri, ...(await read(resource, variables, call.ctx)) }] };
      }
      const contents = await mounts.readResource(uri, call);
      if (contents) return { contents };
      const message = `Resource not found: ${uri}. resources/list and resources/list-templates name those there are.`;
      throw new HandsetError("resource_not_found", message);
    },
  };
}
