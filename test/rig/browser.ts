import { type Browser, chromium } from "playwright-core";
import { findNeeded } from "../../scripts/needs.mjs";

/** Without these Chromium reaches for Google's hosts at every start. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** Chrome or Chromium, headless, with a profile of its own. Declare the suite with `describeWith(["chromium"], ...)`. */
export function launchBrowser(moreFlags: string[] = []): Promise<Browser> {
  const executablePath = findNeeded("chromium");
  if (!executablePath) throw new Error("There is no Chrome or Chromium. `npm test -- --install` installs one.");
  return chromium.launch({ executablePath, args: [...FLAGS, ...moreFlags], timeout: 120_000 });
}

/** A page in a context of its own. `problems` gathers its uncaught errors and what its security policy blocked. */
export async function openPage(browser: Browser, options: Parameters<Browser["newContext"]>[0] = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  const page = await context.newPage();
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    if (message.text().includes("Content Security Policy")) problems.push(message.text());
  });
  return { page, context, problems, close: () => context.close() };
}
