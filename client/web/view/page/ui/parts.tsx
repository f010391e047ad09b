import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { report, useShell } from "../shell.js";
import { Icon, type IconName } from "./icon.js";

interface ButtonProps {
  label: string;
  /** Tells it from its like on other tiles, for those who cannot see which tile it is on. */
  about?: string;
  icon?: IconName;
  /** `icon` shows no label. */
  look?: "primary" | "danger" | "icon";
  disabled?: boolean;
  pressed?: boolean;
  /** While a promise that it returns is pending, the button is busy. A failure is shown. */
  onPress(): unknown;
}

export function Button({ label, about, icon, look, disabled, pressed, onPress }: ButtonProps) {
  const shell = useShell();
  const [isBusy, setBusy] = useState(false);
  const press = async () => {
    if (isBusy) return;
    setBusy(true);
    try {
      await onPress();
    } catch (error) {
      report(shell, error);
    }
    setBusy(false);
  };
  return (
    <button
      type="button"
      class={`button button-${look ?? "plain"}`}
      title={look === "icon" ? label : undefined}
      aria-label={about ? `${label} ${about}` : label}
      aria-busy={isBusy}
      aria-pressed={pressed}
      disabled={disabled}
      onClick={press}
    >
      {icon && <Icon name={icon} />}
      {look !== "icon" && label}
    </button>
  );
}

/** Stands where there is nothing to show, and says why. */
export function Notice(props: { icon: IconName; title: string; page?: boolean; children?: ComponentChildren }) {
  const Title = props.page ? "h1" : "h3";
  return (
    <div class={props.page ? "notice notice-page" : "notice"}>
      <span class="notice-icon">
        <Icon name={props.icon} />
      </span>
      <Title>{props.title}</Title>
      {props.children}
    </div>
  );
}

export function Copyable({ text, remark }: { text: string; remark?: string }) {
  const { notify } = useShell();
  const copy = () => navigator.clipboard.writeText(text).then(() => notify("Copied"));
  return (
    <div class="copyable">
      <code>{text}</code>
      {remark && <span>{remark}</span>}
      <Button look="icon" icon="copy" label="Copy" about={text} onPress={copy} />
    </div>
  );
}
