import type { Context } from "../runtime/context.js";

export type ResourceBody = { json: unknown } | { blob: Buffer; mimeType: string };

export interface Resource {
  /** A URI, or a template with `{name}` in its path and `{?a,b}` for its query. */
  uri: string;
  name: string;
  description: string;
  /** JSON when absent. */
  mimeType?: string;
  /** `variables` are the decoded parts of the path and of the query. */
  read(variables: Record<string, string | undefined>, ctx: Context): Promise<ResourceBody>;
}

/** AutoMobile's clients need this field of a listing, as a string. */
export function lastUpdated({ clock }: Context): { lastUpdated: string } {
  return { lastUpdated: new Date(clock.now()).toISOString() };
}
