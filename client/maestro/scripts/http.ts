import { existsSync, openAsBlob } from "node:fs";
import { basename, resolve } from "node:path";
import { withTimeLimit } from "../../../host/time-limit.js";
import { isRecord } from "../../../protocol/envelope.js";
import { messageOf } from "../../../protocol/errors.js";

const TIMEOUT_MS = 300_000;
const MAX_BODY_BYTES = 32 * 1024 * 1024;

interface Params {
  method: unknown;
  headers?: unknown;
  body?: unknown;
  multipartForm?: unknown;
}

async function formOf(parts: Record<string, unknown>, folder: string): Promise<FormData> {
  const form = new FormData();
  for (const [name, part] of Object.entries(parts)) {
    if (!isRecord(part) || part.filePath === undefined) {
      form.append(name, String(part));
      continue;
    }
    const given = String(part.filePath);
    const file = [resolve(folder, given), resolve(given)].find((each) => existsSync(each));
    if (!file) throw new Error(`${given} is neither beside the script nor in the working folder`);
    form.append(name, await openAsBlob(file, { type: String(part.mediaType ?? "") }), basename(file));
  }
  return form;
}

async function textOf({ body }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body ?? []) {
    length += chunk.length;
    if (length > MAX_BODY_BYTES) throw new Error(`the answer is over ${MAX_BODY_BYTES / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

/** A script's `http.get` and the like. The request leaves from this machine, also when the device is on a farm. */
export async function sendRequest(url: string, params: Params, folder: string, signal: AbortSignal): Promise<object> {
  const { headers, body, multipartForm } = params;
  const method = String(params.method).toUpperCase();
  try {
    // As bytes, so that no content type is added to the script's own headers.
    const text = typeof body === "string" && body !== "" ? Buffer.from(body) : undefined;
    const response = await fetch(url, {
      method,
      headers: Object.entries(isRecord(headers) ? headers : {}).map(([name, value]) => [name, String(value)]),
      body: isRecord(multipartForm) ? await formOf(multipartForm, folder) : text,
      signal: withTimeLimit(signal, TIMEOUT_MS),
    });
    const received: Record<string, string> = {};
    for (const [name, value] of response.headers) {
      received[name] = Object.hasOwn(received, name) ? `${received[name]},${value}` : value;
    }
    return { ok: response.ok, status: response.status, headers: received, body: await textOf(response) };
  } catch (error) {
    // The rest of a URL may hold a token.
    const where = URL.canParse(url) ? new URL(url).origin : "an address that is no URL";
    const cause = Object(error).cause ?? error;
    throw new Error(`${method} to ${where} failed: ${messageOf(cause) || Object(cause).code}`);
  }
}
