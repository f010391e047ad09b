import { encodePng } from "../../../host/images/convert.js";
import type { Answer, Exchange } from "../../../protocol/models/transcript.js";

type Request = Pick<Exchange, "via" | "request" | "input">;

/** The requests that change a device. Any other is a question, which may be asked more or less often. */
const ACTIONS: Record<Exchange["via"], RegExp> = {
  adb: /\bam (start|force-stop|instrument) |\binput [a-z"]|settings put system |\binstall\b/,
  http: /^(POST|DELETE) (?!.*\/(get_clipboard|element)$)/,
  grpc: /^(hid|set_orientation)$/,
  program: / (launch|terminate|pbcopy|pasteboard copy|defaults write) /,
  file: /$^/,
};
const isAction = ({ via, request }: Request) => ACTIONS[via].test(request);

const inOrder = (_key, value) =>
  value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** Random file names, session ids and element ids are all UUIDs. */
export function nameOf({ via, request, input }: Request) {
  const whole = input === undefined ? `${via} ${request}` : `${via} ${request} ${JSON.stringify(input, inOrder)}`;
  return whole.replace(/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/gi, "UUID");
}

/** Hands out a recording's answers. The actions set the place in it, and a question gets the answers of that place. */
export class Script {
  /** The requests that the recording has no answer to. */
  readonly unanswered = new Set<string>();
  readonly #entries;
  #lastAction = -1;

  constructor(readonly exchanges: Exchange[]) {
    this.#entries = exchanges.map((each, index) => ({
      index,
      name: nameOf(each),
      isAction: isAction(each),
      answer: exchanges[each.sameAs ?? index].answer,
      used: false,
    }));
  }

  /** Undefined when the recording lacks the request. `answer` is undefined when the device gave none. */
  take(request: Request): { answer?: Answer } | undefined {
    const name = nameOf(request);
    const same = this.#entries.filter((each) => each.name === name);
    const entry = isAction(request) ? this.#nextAction(same) : this.#nextAnswer(same);
    if (entry) entry.used = true;
    else this.unanswered.add(name);
    return entry;
  }

  /** A check that ends early leaves some out. */
  #nextAction(same) {
    const entry = same.find(({ index }) => index > this.#lastAction);
    if (entry) this.#lastAction = entry.index;
    return entry;
  }

  /** The next that was given since the last action, or else the latest before the next action, or else the first. */
  #nextAnswer(same) {
    const end = this.#entries.find((each) => each.isAction && each.index > this.#lastAction)?.index ?? Infinity;
    const given = same.filter(({ index }) => index < end);
    return given.find(({ index, used }) => index > this.#lastAction && !used) ?? given.at(-1) ?? same[0];
  }
}

const pictures = new Map<string, Promise<Buffer>>();

export function blankPicture({ width, height }: Answer["picture"]) {
  const size = `${width}x${height}`;
  if (!pictures.has(size))
    pictures.set(size, encodePng({ width, height, data: Buffer.alloc(width * height * 4, 255) }));
  return pictures.get(size);
}
