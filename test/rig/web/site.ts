import { once } from "node:events";
import { createServer } from "node:http";

const HEAD = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
<style>body { margin: 8px; font: 16px sans-serif } input, button { font: inherit }</style>`;
const FITS_THE_DEVICE = '<meta name="viewport" content="width=device-width, initial-scale=1">';

/** Serves pages that tests write, as two sites. `/broken` answers 500, and `/login` sets a cookie. */
export async function startSite() {
  const pages = new Map<string, string>();
  const server = createServer((request, response) => {
    const [path] = request.url.split("?");
    if (path === "/dropped") return request.socket.destroy();
    const status = pages.has(path) || path === "/login" ? 200 : path === "/broken" ? 500 : 404;
    const cookie = path === "/login" && { "set-cookie": "session=oatmeal" };
    response.writeHead(status, { "content-type": "text/html", "cache-control": "no-store", ...cookie });
    response.end(pages.get(path) ?? "nothing");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  return {
    /** Gives the page's address. */
    add(body: string, { otherSite = false, head = FITS_THE_DEVICE } = {}) {
      const path = `/page${pages.size + 1}`;
      pages.set(path, `${HEAD}${head}${body}`);
      return `http://${otherSite ? "localhost" : "127.0.0.1"}:${port}${path}`;
    },
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}
