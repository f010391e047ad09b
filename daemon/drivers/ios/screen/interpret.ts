import type { Element, Screen } from "../../../../protocol/models/screen.js";
import { addNavigationBar, childlessBars, isRightToLeft, statusBar } from "./bars.js";
import { emptyViews, isBare } from "./hidden-elements.js";
import { markKeyboard } from "./keyboard.js";
import type { Pose } from "./pose.js";

/** Adds to a tree what iOS leaves unsaid. `gaps` are the elements whose children it has left out. */
export function interpret(application: Element, pose: Pose | undefined): { screen: Screen; gaps: Element[] } {
  const keyboard = markKeyboard(application, pose);
  addNavigationBar(application);
  const gaps = isBare(application)
    ? [application]
    : [...childlessBars(application, keyboard), ...emptyViews(application)];
  const strip = pose && statusBar(application, pose);
  const screen: Screen = {
    width: application.bounds.right,
    height: application.bounds.bottom,
    rotation: pose?.rotation ?? 1,
    roots: [application],
    ...(keyboard && { keyboard }),
    ...(strip && { systemBars: [strip] }),
    ...(isRightToLeft(application) && { rightToLeft: true }),
    ...(gaps.length > 0 && { incomplete: true }),
  };
  return { screen, gaps };
}
