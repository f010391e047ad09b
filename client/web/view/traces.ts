import type { ServerResponse } from "node:http";
import { z } from "zod";
import { sessionId } from "../../../protocol/define.js";
import { hasCode } from "../../../protocol/errors.js";
import type { HandsetClient } from "../../library/client.js";
import { fetchTrace, tracePage } from "../trace/document.js";
import { refuse, respond } from "./responses.js";

/** Each is held whole in memory, with up to 64 MiB of captures. */
const MAX_LOADING = 4;

const wanted = z.object({ sessionUuid: sessionId, historyId: z.coerce.number().int().min(1) });

/** Serves the traces of the daemon's histories, as `handset trace` would write them. */
export class Traces {
  #loading = 0;

  constructor(private readonly client: HandsetClient) {}

  async serve(query: URLSearchParams, response: ServerResponse): Promise<void> {
    const which = wanted.safeParse({ sessionUuid: query.get("session"), historyId: query.get("id") }).data;
    if (!which)
      return refuse(response, { status: 400, message: "Name a session and an id, as the Sessions page does." });
    if (this.#loading >= MAX_LOADING) {
      return refuse(response, { status: 503, message: `${MAX_LOADING} traces are being loaded. Try again soon.` });
    }
    const gone = new AbortController();
    response.once("close", () => gone.abort());
    this.#loading++;
    try {
      const { html, policy } = await tracePage(await fetchTrace(this.client, which, { signal: gone.signal }));
      respond(response, 200, { type: "text/html", body: html, policy: `${policy}; frame-ancestors 'none'` });
    } catch (error) {
      if (!hasCode(error, "session_not_found")) throw error;
      refuse(response, { status: 404, message: error.message });
    } finally {
      this.#loading--;
    }
  }
}
