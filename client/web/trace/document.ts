import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { packagePath } from "../../../host/installation/package.js";
import type { Trace } from "../../../protocol/plan-history.js";
import type { HandsetClient } from "../../library/client.js";
import type { CallOptions } from "../../library/connection.js";

/** Marks a file as one that the next trace may replace. */
export const TRACE_START = "<!doctype html><!-- Made by handset trace -->";

export async function fetchTrace(
  client: HandsetClient,
  which: { sessionUuid: string; historyId?: number },
  options?: CallOptions,
): Promise<Trace> {
  const first = await client.tool("getHistory", { ...which, captures: true }, options);
  const trace: Trace = { history: first.history, calls: first.calls, captures: { ...first.captures } };
  if (!first.nextCursor) return trace;
  for await (const page of client.pages(
    "getHistory",
    { ...which, captures: true, cursor: first.nextCursor },
    options,
  )) {
    trace.calls.push(...page.calls);
    Object.assign(trace.captures, page.captures);
  }
  return trace;
}

/** The viewer and its data in one file. Its policy lets only these very scripts and styles run, and nothing load. */
export async function tracePage(trace: Trace): Promise<{ html: string; policy: string }> {
  const bundled = (name: string) => readFile(packagePath("dist/pages", name), "utf8");
  const [script, style] = await Promise.all([bundled("trace.js"), bundled("trace.css")]);
  const hash = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  const policy = `default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  // Without "<", no text of an app's can end the element that holds it.
  const data = JSON.stringify(trace).replaceAll("<", "\\u003c");
  const html = `${TRACE_START}
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>handset trace</title>
<style>${style}</style>
<body>
<noscript>This trace needs JavaScript. It loads nothing from the network.</noscript>
<div id="root"></div>
<script type="application/json" id="trace">${data}</script>
<script>${script}</script>
</body>
</html>
`;
  return { html, policy };
}

export async function traceDocument(trace: Trace): Promise<string> {
  return (await tracePage(trace)).html;
}
