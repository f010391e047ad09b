import type { ImeAction, KeyboardKey } from "../../../../protocol/models/input.js";
import { valueName } from "./layout.js";
import type { AppProcess } from "./process.js";
import type { Source } from "./view.js";

/** The caret and selection of the field that has the focus. Positions count code points. */
export class Editor {
  /** Counted from the end, so that it stays valid when the app changes the value. */
  private afterCaret = 0;
  private allSelected = false;

  constructor(
    private readonly process: AppProcess,
    readonly field: Source,
    private readonly moveFocus: (by: 1 | -1) => boolean,
  ) {}

  get text(): string {
    return this.process.get(valueName(this.field, this.process.get));
  }

  insert(text: string): void {
    this.replace(0, 0, text);
  }

  selectAll(): void {
    this.allSelected = true;
  }

  clear(): void {
    this.selectAll();
    this.insert("");
  }

  press(key: KeyboardKey): void {
    if (key === "space") this.insert(" ");
    else if (key === "backspace") this.replace(1, 0, "");
    else if (key === "delete") this.replace(0, 1, "");
    else if (key === "tab") this.moveFocus(1);
    else if (key === "escape") this.process.keyboardUp = false;
    else if (key === "enter" && this.field.spec.multiline) this.insert("\n");
    else if (key === "enter") this.act("done");
    else this.moveCaret(key);
  }

  act(action: ImeAction): void {
    if (action === "previous") this.moveFocus(-1);
    else if (action !== "next" || !this.moveFocus(1)) {
      this.process.keyboardUp = false;
      this.process.run(this.field.spec.submit, this.field.index);
    }
  }

  private moveCaret(key: KeyboardKey): void {
    const { length } = [...this.text];
    const distance = this.allSelected || key === "arrow_up" || key === "arrow_down" ? length : 1;
    const wanted = this.afterCaret + (key === "arrow_left" || key === "arrow_up" ? distance : -distance);
    this.afterCaret = Math.max(0, Math.min(length, wanted));
    this.allSelected = false;
  }

  /** Replaces the selection, or else this many characters on either side of the caret. */
  private replace(before: number, after: number, text: string): void {
    const characters = this.allSelected ? [] : [...this.text];
    const caret = Math.max(0, characters.length - this.afterCaret);
    const head = characters.slice(0, Math.max(0, caret - before));
    const tail = characters.slice(caret + after);
    const room = (this.field.spec.maxLength ?? Number.POSITIVE_INFINITY) - head.length - tail.length;
    const added = [...text].slice(0, Math.max(0, room));
    this.process.set(valueName(this.field, this.process.get), head.concat(added, tail).join(""));
    this.afterCaret = tail.length;
    this.allSelected = false;
  }
}
