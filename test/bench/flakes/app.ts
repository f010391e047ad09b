// The app that the flows drive. Whatever takes a tap has an id, by which the device's record names it.
export const APP_ID = "dev.handset.flakes";
export const SHEET_CHOICES = ["Share", "Duplicate", "Rename", "Archive", "Cancel"];
export const BANNER_DELAYS_MS = [200, 500, 800];

export const idOf = (words: string) => words.toLowerCase().replaceAll(" ", "-");
const button = (words: string, tap: unknown, more = {}) => ({ button: words, id: idOf(words), tap, ...more });
const field = (words: string) => ({ field: words, id: idOf(words) });
const stay = { toast: "Done" };

const sheet = (stacked: boolean) => ({
  sheet: true,
  stacked,
  elements: SHEET_CHOICES.map((words) => button(words, { back: true })),
});

const form = (avoidsKeyboard: boolean) => ({
  title: "Address",
  avoidsKeyboard,
  elements: [field("Street"), field("Town"), { space: "fill" }, button("Send", stay)],
});

/** Each page of the wizard has a Continue of its own, at another height. */
const wizardPage = (number: number, tap: unknown, more = {}) => ({
  title: `Step ${number}`,
  elements: [{ space: 70 * number }, button("Continue", tap, { id: `continue-${number}` })],
  ...more,
});

const withBanner = (appearAfterMs: number) => ({
  title: "Basket",
  elements: [button("Special offer", stay, { appearAfterMs, height: 120 }), button("Pay", stay)],
});

const places = {
  Catalogue: {
    title: "Goods",
    elements: [
      button("Sort", stay, { height: 36 }),
      { id: "rows", list: [{ cell: "Row {{index}}", id: "row-{{index}}", height: 44, repeat: 90, tap: stay }] },
    ],
  },
  Document: {
    title: "Letter",
    elements: [
      button("Modal menu", "modal-sheet"),
      button("Inline menu", "inline-sheet"),
      { space: "fill" },
      button("Print", stay),
    ],
  },
  "Pushed form": form(true),
  "Covered form": form(false),
  Wizard: wizardPage(1, "step-2"),
  Shop: {
    title: "Today",
    elements: [
      { spinner: "Refreshing" },
      { carousel: [button("Deal {{index}}", stay, { repeat: 5, height: 120 })] },
      button("Buy", stay),
    ],
  },
  Board: { title: "Tasks", elements: [button("Laundry", stay), { space: 200 }, button("Finished", stay)] },
  ...Object.fromEntries(BANNER_DELAYS_MS.map((ms) => [`Checkout ${ms}`, withBanner(ms)])),
};

export const app = {
  appId: APP_ID,
  name: "Flakes",
  motion: true,
  screens: {
    menu: { elements: Object.keys(places).map((name) => ({ cell: name, id: idOf(name), tap: name })) },
    ...places,
    "modal-sheet": sheet(false),
    "inline-sheet": sheet(true),
    "step-2": wizardPage(2, "step-3", { newWindow: true }),
    "step-3": wizardPage(3, "step-4", { stacked: true }),
    "step-4": wizardPage(4, { reset: "menu" }),
  },
};
