import type { WebMessage, WebRequest } from "../../../protocol/models/web.js";

/** The latest entries. Chatter pushes out older chatter first, so that it does not hide what went wrong. */
class Entries<Entry> {
  readonly entries: Entry[] = [];
  dropped = 0;

  constructor(
    private readonly most: number,
    private readonly isProblem: (entry: Entry) => boolean,
  ) {}

  add(entry: Entry): void {
    if (this.entries.push(entry) <= this.most) return;
    const chatter = this.entries.findIndex((each) => !this.isProblem(each));
    this.entries.splice(chatter >= 0 && chatter < this.most / 2 ? chatter : 0, 1);
    this.dropped++;
  }
}

/** What a device's pages logged and asked for during one holder's time. It outlives the pages. */
export class Activity {
  readonly messages = new Entries<WebMessage>(1000, ({ level }) => level === "error");
  readonly requests = new Entries<WebRequest>(500, ({ failed }) => failed);
}
