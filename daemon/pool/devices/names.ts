import { HandsetError } from "../../../protocol/errors.js";

export interface Named {
  name: string;
  model?: string;
  osVersion: string;
}

const NOISE = new Set(["inch", "generation", "gen"]);
const FAMILIES = new Set(["iphone", "ipad"]);
/** After a number these make another model: "iPhone 17" does not mean an iPhone 17 Pro. */
const VARIANTS = new Set(["pro", "max", "plus", "mini", "xl", "fold", "e", "a", "s"]);
const OWN_SUFFIX = / \(handset \d+\)$/;

/** The name of a simulator that the pool makes. It answers to the name it was made from. */
export function ownName(base: string, number: number): string {
  return `${base} (handset ${number})`;
}

function labelsOf(device: Named): string[] {
  const name = device.name.replace(OWN_SUFFIX, "");
  return device.model ? [device.model, name] : [name];
}

function words(text: string): string[] {
  const plain = text.toLowerCase().replace(/(\d)(st|nd|rd|th)\b/g, "$1");
  return (plain.match(/\d+(?:\.\d+)?|\p{L}+/gu) ?? []).filter((word) => !NOISE.has(word));
}

/** Without case, spaces and punctuation. Two numbers stay apart. */
function compact(parts: string[]): string {
  return parts.join(" ").replace(/(?<!\d) | (?!\d)/g, "");
}

export function sameName(a: string, b: string): boolean {
  return a === b || (words(a).length > 0 && compact(words(a)) === compact(words(b)));
}

function withoutGeneration(label: string): string {
  return label.replace(/\s*\([^()]*\)/g, "");
}

/** Whether the query is some of the label's words, in order, as 17max is of iPhone 17 Pro Max. */
function abbreviates(query: string[], label: string[]): boolean {
  const numbered = query.some((word) => /\d/.test(word));
  const dead = new Set<string>();
  const rest = (typed: string, next: number, from: number): boolean => {
    if (typed === "") {
      const word = query[next];
      if (word === undefined) return !(numbered && VARIANTS.has(label[from] ?? ""));
      return rest(word, next + 1, from);
    }
    const state = `${typed} ${next} ${from}`;
    if (dead.has(state)) return false;
    dead.add(state);
    return label.some((word, at) => {
      const fits = /\d/.test(word) ? typed === word : typed.startsWith(word);
      return at >= from && fits && rest(typed.slice(word.length), next, at + 1);
    });
  };
  return rest("", 0, 0);
}

/** Lower is closer. */
function distance(query: string, label: string): number {
  if (query === label) return 0;
  if (sameName(query, label)) return 1;
  const typed = words(query);
  if (typed.length === 0) return Number.POSITIVE_INFINITY;
  const bare = words(withoutGeneration(label));
  const forms = [bare, bare.filter((word) => !FAMILIES.has(word))];
  if (forms.some((form) => compact(form) === compact(typed))) return 2;
  return abbreviates(typed, words(label)) || abbreviates(typed, bare) ? 3 : Number.POSITIVE_INFINITY;
}

function versionParts(version: string): number[] {
  return (version.match(/\d+/g) ?? []).map(Number);
}

/** "18" covers 18.4, and "iOS 18.0" covers 18. */
export function coversVersion(wanted: string, version: string): boolean {
  const parts = versionParts(version);
  const asked = versionParts(wanted);
  if (asked.length === 0 || parts.length === 0) return wanted.toLowerCase() === version.toLowerCase();
  return asked.every((part, index) => part === (parts[index] ?? 0));
}

export function newestFirst(a: Named, b: Named): number {
  return b.osVersion.localeCompare(a.osVersion, "en", { numeric: true });
}

function closest(query: string, devices: readonly Named[]): { device: Named; label: string }[] {
  const scored = devices.flatMap((device) =>
    labelsOf(device)
      .map((label) => ({ device, label, distance: distance(query, label) }))
      .sort((a, b) => (a.distance < b.distance ? -1 : Number(a.distance > b.distance)))
      .slice(0, 1),
  );
  const least = Math.min(...scored.map((match) => match.distance));
  return Number.isFinite(least) ? scored.filter((match) => match.distance === least) : [];
}

/**
 * Reads a name as people type it, and returns the test for the devices it means: those of one name or type, on the
 * newest runtime that has it. Undefined when it means none of them.
 */
export function resolveName(query: string, devices: readonly Named[]): ((device: Named) => boolean) | undefined {
  if (devices.some(({ name }) => name === query && OWN_SUFFIX.test(name))) return ({ name }) => name === query;
  const matches = closest(query, devices).sort((a, b) => newestFirst(a.device, b.device));
  const [best] = matches;
  if (!best) {
    // As Xcode writes it, "iPhone 17 Pro (26.1)", or as people say it, "17pro iOS 26".
    const [, name, version] = /^(.+?) ?(?:\(|@|\bios |\bandroid )(?:ios )?(\d[\d.]*)\)?$/i.exec(query) ?? [];
    if (!name || !version) return undefined;
    const onVersion = devices.filter(({ osVersion }) => coversVersion(version, osVersion));
    return resolveName(name, onVersion);
  }
  const { osVersion } = best.device;
  // Each runtime ships its own generation of a model, so an older runtime's generation is no rival.
  const rivals = matches.filter(
    ({ label, device }) =>
      label !== best.label &&
      (device.osVersion === osVersion || withoutGeneration(label) !== withoutGeneration(best.label)),
  );
  if (rivals.length > 0) {
    const candidates = [...new Set(matches.map(({ label }) => label))].sort();
    const message = `"${query}" could mean any of: ${candidates.join(", ")}. Give more of the name, or a device id.`;
    throw new HandsetError("ambiguous_device", message, { details: { candidates } });
  }
  // A device may not know its version until it runs.
  return (device) => (osVersion === "" || device.osVersion === osVersion) && labelsOf(device).includes(best.label);
}
