import { HandsetError, messageOf } from "../../../protocol/errors.js";
import type { Context } from "../../runtime/context.js";
import { quote } from "../../screen/text.js";
import type { WebOperations } from "../operations/web.js";
import { evaluate } from "./evaluate.js";
import type { Page, Pages } from "./pages.js";

/** A browser may have hundreds of tabs. */
export const MAX_ASKED_PAGES = 8;

function named(pages: readonly Page[]): string {
  const names = pages.slice(0, MAX_ASKED_PAGES).map(({ id, title, url }) => `${id} (${quote(title || url, 60)})`);
  return `${names.join(", ")}${pages.length > names.length ? ", …" : ""}`;
}

export function webOperations(pages: Pages): WebOperations {
  const noPages = `The device has no inspectable web page. ${pages.source.cure}`;

  function pick(listed: readonly Page[], id: string): Page {
    const page = listed.find((each) => each.id === id);
    if (page) return page;
    const others = listed.length > 0 ? `The pages are ${named(listed)}.` : noPages;
    throw new HandsetError("action_failed", `There is no page ${quote(id)}. ${others}`);
  }

  /** Where the listing does not say whether a page is visible, the page is asked. */
  function withVisibility(listed: readonly Page[], ctx: Context): Promise<Page[]> {
    const ask = async (page: Page) => {
      const state = await (await pages.sessionOf(page, ctx)).ask("document.visibilityState", { isPatient: false }, ctx);
      return { ...page, visible: state === "visible" };
    };
    const isAsked = (page: Page, at: number) => page.visible === undefined && at < MAX_ASKED_PAGES;
    return Promise.all(listed.map((page, at) => (isAsked(page, at) ? ask(page).catch(() => page) : page)));
  }

  async function pageInFront(listed: readonly Page[], ctx: Context): Promise<Page> {
    const known = listed.length > 1 ? await withVisibility(listed, ctx) : listed;
    const choices = [known.filter(({ visible }) => visible), known.filter(({ visible }) => visible !== false), known];
    const [page, other] = choices.find((each) => each.length > 0) ?? [];
    if (!page) throw new HandsetError("action_failed", noPages);
    if (!other) return page;
    throw new HandsetError("invalid_params", `Several pages could be meant: ${named(known)}. Choose one with page.`);
  }

  /** Connects to the pages that have not been heard yet. Gives the reasons where it cannot. */
  async function discover(id: string | undefined, ctx: Context): Promise<string[]> {
    const listed = await pages.list(undefined, ctx);
    const { messages, requests } = pages.activity;
    const heard = [...messages.entries, ...requests.entries].filter(({ page }) => id === undefined || page === id);
    // A page that has closed is still known by what it left.
    const wanted = listed.filter((page) => id === undefined || page.id === id);
    if (wanted.length === 0 && heard.length === 0) return id === undefined ? [noPages] : [pick(listed, id).id];
    const visibleFirst = wanted.toSorted((a, b) => Number(a.visible === false) - Number(b.visible === false));
    const opened = visibleFirst.slice(0, MAX_ASKED_PAGES).map((page) => pages.sessionOf(page, ctx));
    return (await Promise.allSettled(opened)).flatMap((each) => ("reason" in each ? messageOf(each.reason) : []));
  }

  return {
    async listWebPages(ctx) {
      const listed = await withVisibility(await pages.list(undefined, ctx), ctx);
      return listed.map(({ id, title, url, appId, engine, visible }) => ({
        page: id,
        title,
        url,
        appId,
        engine,
        visible,
      }));
    },

    async evaluateInWebPage({ expression, page: id, waitMs }, ctx) {
      const listed = await pages.list(undefined, ctx);
      const page = id === undefined ? await pageInFront(listed, ctx) : pick(listed, id);
      return { page: page.id, ...(await evaluate(await pages.sessionOf(page, ctx), expression, waitMs, ctx)) };
    },

    async readWebActivity({ page: id, discover: mayDiscover }, ctx) {
      const problems = mayDiscover ? await discover(id, ctx) : [];
      const isWanted = ({ page }: { page: string }) => id === undefined || page === id;
      const flushed = pages.sessions
        .filter(([page]) => isWanted({ page }))
        .map(([page, session]) =>
          session
            .ask("0", { isPatient: false }, ctx)
            .catch((error) => problems.push(`Page ${page}: ${messageOf(error)}`)),
        );
      await Promise.all(flushed);
      const { messages, requests } = pages.activity;
      const byTime = (a: { time: number }, b: { time: number }) => a.time - b.time;
      return {
        messages: messages.entries.filter(isWanted).sort(byTime),
        requests: requests.entries.filter(isWanted).sort(byTime),
        dropped: { messages: messages.dropped, requests: requests.dropped },
        problems,
      };
    },

    connectWebPage: async (id, listener, ctx) =>
      pages.connect(pick(await pages.list(undefined, ctx), id), listener, ctx),
  };
}
