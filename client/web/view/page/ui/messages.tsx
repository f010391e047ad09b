import { useLayoutEffect, useRef } from "preact/hooks";
import type { Question } from "../shell.js";
import { Icon } from "./icon.js";
import { Button } from "./parts.js";

export interface Toast {
  text: string;
  tone: "done" | "failed";
}

export function Toasts({ toasts, dismiss }: { toasts: Toast[]; dismiss(toast: Toast): void }) {
  return (
    <div class="toasts" role="status">
      {toasts.map((toast) => (
        <div key={toast.text} class={`toast toast-${toast.tone}`}>
          <Icon name={toast.tone === "done" ? "check" : "alert"} />
          <p>{toast.text}</p>
          <Button look="icon" icon="close" label="Dismiss" onPress={() => dismiss(toast)} />
        </div>
      ))}
    </div>
  );
}

/** The browser's own dialog keeps the focus inside, closes on Escape, and puts the focus back. */
export function Confirmation({ question, answer }: { question: Question; answer(agreed: boolean): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby="question" onClose={() => answer(dialog.current?.returnValue === "yes")}>
      <h2 id="question">{question.title}</h2>
      <p>{question.detail}</p>
      <footer>
        <Button label="Cancel" onPress={() => dialog.current?.close()} />
        <Button look="danger" label={question.verb} onPress={() => dialog.current?.close("yes")} />
      </footer>
    </dialog>
  );
}
