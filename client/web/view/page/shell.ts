import { createContext } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import { messageOf } from "../../../../protocol/errors.js";
import { type Link, RequestError } from "./link.js";

export interface Question {
  title: string;
  detail: string;
  /** The label of the button that agrees. */
  verb: string;
}

/** What every part of the page can reach. */
export interface Shell {
  link: Link;
  notify(text: string, tone?: "done" | "failed"): void;
  confirm(question: Question): Promise<boolean>;
}

export const ShellContext = createContext<Shell | undefined>(undefined);

export function useShell(): Shell {
  const shell = useContext(ShellContext);
  if (!shell) throw new Error("This part of the page is outside the App.");
  return shell;
}

/** What the user cancelled is no news to them. */
export function report({ notify }: Shell, error: unknown): void {
  if (!(error instanceof RequestError && error.code === "cancelled")) notify(messageOf(error), "failed");
}

/** The time, renewed each second. */
export function useNow(): number {
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick((tick) => tick + 1), 1000);
    return () => clearInterval(timer);
  }, []);
  return Date.now();
}
