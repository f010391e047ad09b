import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { collect, HandsetError, PageError, pages } from "../../../client/library/index.js";

const itemsOf = (page) => page.items;

describe("pages", () => {
  it("gives every item once, however the list is cut and however its last page says so", () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.array(fc.nat()), { minLength: 1 }),
        fc.constantFrom(undefined, null, ""),
        async (cuts, end) => {
          const fetch = async (cursor = "0") => ({
            items: cuts[+cursor],
            nextCursor: +cursor + 1 < cuts.length ? `${+cursor + 1}` : end,
          });
          expect(await collect(pages(fetch), itemsOf)).toEqual(cuts.flat());
        },
      ),
    ));

  it("fetches no page before it is wanted", async () => {
    const asked = [];
    const fetch = async (cursor) => ({ nextCursor: `after-${asked.push(cursor)}` });
    for await (const _page of pages(fetch, "start")) break;
    expect(asked).toEqual(["start"]);
  });

  it.each([1, 2, 50])("stops at the first repeat in a loop of %i cursors", async (length) => {
    const fetch = async (cursor = "0") => ({ items: [cursor], nextCursor: `${(+cursor % length) + 1}` });
    const error = await collect(pages(fetch), itemsOf).catch((failure) => failure);
    expect(error).toMatchObject({ page: length + 2, message: expect.stringContaining("given before") });
    expect(new Set(error.items).size).toBe(error.items.length);
  });

  it("finds a loop that is longer than the cursors it remembers", async () => {
    const fetch = async (cursor = "0") => ({ items: [], nextCursor: `${(+cursor % 3000) + 1}` });
    await expect(collect(pages(fetch), itemsOf)).rejects.toThrow("given before");
  });

  it("names the page that failed, and keeps what it had and where to resume", async () => {
    const fetch = async (cursor = "0") => {
      if (cursor === "2") throw new HandsetError("device_lost", "It was unplugged.");
      return { items: [cursor], nextCursor: `${+cursor + 1}` };
    };
    const error = await collect(pages(fetch), itemsOf).catch((failure) => failure);
    expect(error).toBeInstanceOf(PageError);
    expect(error).toMatchObject({
      code: "device_lost",
      message: "Page 3 failed: It was unplugged.",
      cursor: "2",
      items: ["0", "1"],
    });
  });
});
