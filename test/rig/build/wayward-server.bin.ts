// An MCP server that misbehaves on request. WAYWARD says how it starts, and every start is noted in the file STARTS.
import { spawn } from "node:child_process";
import { appendFileSync, closeSync, existsSync } from "node:fs";
import { createInterface } from "node:readline";

const { WAYWARD: mode = "", STARTS: starts, GATE: gate } = process.env;
if (starts) appendFileSync(starts, `${process.pid} ${Date.now()}\n`);
if (mode === "dies") {
  console.error("Xcode is not running");
  process.exit(3);
}
console.log("wayward 1.0 is ready");

const names = ["pid", "hold", "free", "seen", "crash", "freeze", "grow", "breed", "flood", "refuse", "env", "mute"];
if (mode === "dotted") names.push("notes.read", "notes.write", "notes/list", "notes_list");
const seen = [];
const held = [];
let frozen = mode === "silent";

const send = (message) => process.stdout.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
const text = (value) => ({ content: [{ type: "text", text: JSON.stringify(value) }] });

function listTools(cursor = "0") {
  const all = [...names.map((name) => ({ name, inputSchema: { type: "object" } })), { name: "noSchema" }];
  const next = Number(cursor) + 5;
  const last = mode === "circles" ? "5" : undefined;
  return { tools: all.slice(Number(cursor), next), nextCursor: next < all.length ? String(next) : last };
}

function callTool(id, { name, arguments: args }) {
  seen.push(args.tag ?? name);
  switch (name) {
    case "hold":
      return void held.push(id);
    case "free":
      for (const each of held.splice(0)) send({ id: each, result: text({ freed: true }) });
      return text({});
    case "crash":
      console.error("out of memory");
      return process.exit(9);
    case "freeze":
      frozen = true;
      return undefined;
    case "mute":
      return closeSync(1);
    case "grow":
      names.push(args.name);
      if (!args.quietly) send({ method: "notifications/tools/list_changed" });
      return text({});
    case "breed": {
      const stubborn = 'process.on("SIGTERM", () => {}); console.log("up"); setInterval(() => {}, 1e6)';
      const child = spawn(process.execPath, ["-e", stubborn], { detached: args.detached });
      return void child.stdout.once("data", () => send({ id, result: text({ pid: child.pid }) }));
    }
    case "flood":
      return text("x".repeat(33 * 1024 * 1024));
    case "refuse":
      return void send({ id, error: { code: -32602, message: "scheme is required" } });
    default:
      return text({ pid: process.pid, seen, env: process.env });
  }
}

function answer({ id, method, params }) {
  switch (method) {
    case "initialize": {
      if (mode === "modern") return answer({ id, method: "unknown" });
      if (gate && !existsSync(gate)) return void setTimeout(() => handle({ id, method, params }), 50);
      const capabilities = { tools: { listChanged: true }, resources: {} };
      return { protocolVersion: params.protocolVersion, capabilities, serverInfo: { name: "wayward", version: "1" } };
    }
    case "tools/list":
      return listTools(params?.cursor);
    case "tools/call":
      return callTool(id, params);
    case "notifications/cancelled":
      return void seen.push(held.includes(params.requestId) ? "cancelled hold" : "cancelled something else");
    default:
      if (id !== undefined) send({ id, error: { code: -32601, message: "Method not found" } });
      return undefined;
  }
}

function handle(message) {
  const result = frozen ? undefined : answer(message);
  if (result) send({ id: message.id, result });
}

createInterface({ input: process.stdin }).on("line", (line) => handle(JSON.parse(line)));
