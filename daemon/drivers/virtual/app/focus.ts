import type { Apps } from "./apps.js";
import { Editor } from "./editor.js";
import type { Scene, View } from "./view.js";
import type { Visit } from "./visit.js";

function fieldsIn(views: View[]): View[] {
  return views.flatMap((view) => {
    if (view.behind) return [];
    return [...(view.role === "field" || view.focused ? [view] : []), ...fieldsIn(view.children)];
  });
}

/** Which field of the app in front takes what is typed. */
export class Focus {
  private readonly editors = new WeakMap<Visit, Editor>();

  constructor(
    private readonly apps: Apps,
    private readonly scene: () => Scene,
  ) {}

  /** A field that has gone from the screen, or whose app is frozen, takes no input. */
  get field(): View | undefined {
    return this.apps.front.frozen ? undefined : fieldsIn(this.scene().roots).find((view) => view.focused);
  }

  get editor(): Editor | undefined {
    return this.field && this.editors.get(this.apps.front.visit);
  }

  give({ source }: View): void {
    if (!source) return;
    const { front } = this.apps;
    front.visit.focusedKey = source.key;
    front.keyboardUp = true;
    this.editors.set(front.visit, new Editor(front, source, (by) => this.move(by)));
  }

  move(by: 1 | -1): boolean {
    const fields = fieldsIn(this.scene().roots).filter((view) => view.role === "field" && !view.disabled);
    const next = fields[fields.findIndex((view) => view.focused) + by];
    if (next) this.give(next);
    return next !== undefined;
  }
}
