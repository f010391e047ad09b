import type { Element, Screen } from "../../protocol/models/screen.js";

const mask = (secret: string) => "•".repeat(secret.length);

/** Masks a secret that stands among other words, as in a label that reads "Password, hunter2". */
function maskWord(text: string, secret: string): string {
  const [first = "", ...rest] = text.split(secret);
  return rest.reduce((before, after) => {
    const isInWord = /[\p{L}\p{N}]/u.test(before.slice(-1) + after.charAt(0));
    return before + (isInWord ? secret : mask(secret)) + after;
  }, first);
}

function hide(element: Element, inherited: string | undefined): Element {
  const secret = element.password ? element.text || element.value : inherited;
  const children = element.children.map((child) => hide(child, secret));
  if (!secret)
    return children.every((child, at) => child === element.children[at]) ? element : { ...element, children };
  const hidden = { ...element, children };
  for (const key of ["text", "value", "label"] as const) {
    const shown = hidden[key];
    if (shown) hidden[key] = element.password && key !== "label" ? mask(shown) : maskWord(shown, secret);
  }
  return hidden;
}

const holdsPassword = ({ password, children }: Element): boolean => password === true || children.some(holdsPassword);

/**
 * The screen with each password masked, keeping its length. Platforms mask it themselves only mostly: Android shows
 * the last letter typed, and all of it when the app reveals it.
 */
export function hidePasswords(screen: Screen): Screen {
  return { ...screen, roots: screen.roots.map((root) => (holdsPassword(root) ? hide(root, undefined) : root)) };
}
