import type { WebMessage, WebRequest } from "../../protocol/models/web.js";
import { MASK, type Secrets } from "./secrets.js";

const CREDENTIALS = /cookie|auth(?!ority)|token|secret|session|password|credential|signature|jwt|api[-_]?key|[-_]key$/i;
/** The value of an address's parameter such as `access_token`. Narrower than for headers: `author` is no credential. */
const CREDENTIAL_PARAMETER =
  /([?&#][\w.-]{0,40}(?:token|secret|password|credential|signature|api[-_]?key)=)[^\s&#"]+/gi;

const decoded = (text: string) =>
  text
    .replaceAll("+", " ")
    .replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());

/** Also in the addresses in it, where a form spells a password in its own way. */
export function maskWebText(text: string, secrets: Secrets): string {
  const withoutCredentials = text
    .replace(/(?<=:\/\/)[^\s/?#@]+(?=@)/g, MASK)
    .replace(CREDENTIAL_PARAMETER, `$1${MASK}`);
  if (secrets.isEmpty) return withoutCredentials;
  const maskValue = (value: string) => (secrets.mask(decoded(value)) === decoded(value) ? value : MASK);
  return secrets.mask(withoutCredentials.replace(/(?<==)[^\s&#"]+/g, maskValue));
}

export function maskMessage(message: WebMessage, secrets: Secrets): WebMessage {
  return {
    ...message,
    text: maskWebText(message.text, secrets),
    url: message.url && maskWebText(message.url, secrets),
  };
}

/** Without cookies, authorization and what was typed in secret. */
export function maskRequest(request: WebRequest, secrets: Secrets): WebRequest {
  const mask = (headers: Record<string, string> | undefined) =>
    headers &&
    Object.fromEntries(
      Object.entries(headers).map(([name, value]) => {
        const isCredential = CREDENTIALS.test(name) && !name.startsWith("access-control-");
        return [name, isCredential ? MASK : maskWebText(value, secrets)];
      }),
    );
  return {
    ...request,
    url: maskWebText(request.url, secrets),
    error: request.error && maskWebText(request.error, secrets),
    requestHeaders: mask(request.requestHeaders),
    responseHeaders: mask(request.responseHeaders),
  };
}

export function withoutHeaders({ requestHeaders: _sent, responseHeaders: _received, ...rest }: WebRequest): WebRequest {
  return rest;
}
