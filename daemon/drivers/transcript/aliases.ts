import { homedir, hostname, userInfo } from "node:os";

/** Stands for words that were left out. */
export const LEFT_OUT = "(left out)";

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;
const EMAIL = /(?<![\p{L}\d._%+-])[\p{L}\d._%+-]{1,64}@(?:[\p{L}\d-]{1,63}\.){1,8}\p{L}{2,}/gu;
const HARDWARE_ADDRESS = /\b[\da-f]{2}(?::[\da-f]{2}){5}\b/gi;
const HOME_FOLDER = /\/(?:Users|home)\/[^/\s"']+/g;
/** A shorter one would be found in text that has nothing to do with it. */
const MIN_LENGTH = 2;

/** Replaces whole words, the longest first, in any letter case. */
class Replacements {
  readonly #aliases = new Map<string, string>();
  #pattern: RegExp | undefined;

  add(text: string | undefined, alias: string): void {
    if (!text || text.length < MIN_LENGTH) return;
    this.#aliases.set(text.toLowerCase(), alias);
    this.#pattern = undefined;
  }

  apply(text: string): string {
    if (this.#aliases.size === 0) return text;
    this.#pattern ??= this.#compile();
    return text.replace(this.#pattern, (found) => this.#aliases.get(found.toLowerCase()) ?? LEFT_OUT);
  }

  #compile(): RegExp {
    const literals = [...this.#aliases.keys()]
      .sort((a, b) => b.length - a.length)
      .map((each) => each.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"));
    return new RegExp(`(?<![a-z\\d])(?:${literals.join("|")})(?![a-z\\d])`, "gi");
  }
}

function userName(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}

/** What stands in a transcript for the things that say whose device and machine these are. */
export class Aliases {
  /** Serials, paths and the ids of apps, which are replaced everywhere. */
  readonly ids = new Replacements();
  /** These are replaced only in words meant for people: a user called "runner" must not change a command. */
  readonly names = new Replacements();
  readonly #uuids = new Map<string, string>();

  constructor({ env, home }: { env: NodeJS.ProcessEnv; home: string }) {
    this.ids.add(home, "/Users/user/.handset");
    for (const folder of [env.HOME, homedir()]) this.ids.add(folder, "/Users/user");
    for (const name of [env.USER, env.LOGNAME, userName()]) this.names.add(name, "user");
    for (const name of [hostname(), hostname().split(".")[0]]) this.names.add(name, "host");
  }

  /** A copy of JSON in which every text has its ids replaced. */
  inAll<T>(value: T): T {
    return JSON.parse(JSON.stringify(value), (key, each: unknown) => {
      if (typeof each !== "string") return each;
      const text = this.#inText(each);
      return key === "stderr" ? this.names.apply(text) : text;
    });
  }

  #inText(text: string): string {
    return this.ids
      .apply(text)
      .replace(HOME_FOLDER, "/Users/user")
      .replace(EMAIL, "user@example.com")
      .replace(HARDWARE_ADDRESS, "02:00:00:00:00:00")
      .replace(UUID, (uuid) => this.#uuidFor(uuid.toLowerCase()));
  }

  #uuidFor(uuid: string): string {
    const alias = this.#uuids.get(uuid) ?? `00000000-0000-4000-8000-${String(this.#uuids.size + 1).padStart(12, "0")}`;
    this.#uuids.set(uuid, alias);
    return alias;
  }
}
