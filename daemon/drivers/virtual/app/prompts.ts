import type { Platform } from "../../../../protocol/models/device.js";
import type { Permission } from "../../../../protocol/models/device-state.js";
import type { AppElement, AppScreen } from "../../../../protocol/virtual-app.js";
import type { AppProcess } from "./process.js";
import type { Settings } from "./settings.js";
import { SYSTEM_APP_IDS } from "./system.js";

/** The package that shows Android's prompts on Google's builds. Their ids keep the package that they were written in. */
const PERMISSION_CONTROLLER = "com.google.android.permissioncontroller";
const idOf = (name: string) => `com.android.permissioncontroller:id/permission_${name}`;
const REFUSALS = new Set(["Don’t allow", "Don’t Allow"]);
/** Android offers these for one use, or for as long as the app is in use. */
const WHILE_IN_USE = new Set<Permission>(["camera", "location", "microphone"]);

type Question = { permission: Permission } | { reason: string };

export interface Prompt {
  /** The part of the system that shows it. */
  appId: string;
  /** On Android, where it is an activity in the app's task. */
  activity?: string;
  /** The value of `{{title}}` in its screen. */
  title: string;
  screen: AppScreen;
  /** The id of the dialog's frame. */
  frameId?: string;
  isBiometric: boolean;
}

function androidButtons(permission: Permission): AppElement[] {
  const allow = WHILE_IN_USE.has(permission)
    ? [
        { button: "While using the app", id: idOf("allow_foreground_only_button") },
        { button: "Only this time", id: idOf("allow_one_time_button") },
      ]
    : [{ button: "Allow", id: idOf("allow_button") }];
  return [...allow, { button: "Don’t allow", id: idOf("deny_button") }];
}

function iosButtons(permission: Permission): AppElement[] {
  if (permission !== "location") return [{ row: [{ button: "Don’t Allow" }, { button: "Allow" }] }];
  return ["Allow Once", "Allow While Using App", "Don’t Allow"].map((button) => ({ button }));
}

function promptFor(platform: Platform, name: string, question: Question): Prompt {
  const isAndroid = platform === "android";
  const dialog = (id: string | undefined, buttons: AppElement[]) => ({
    dialog: true,
    elements: [{ text: "{{title}}", id }, ...buttons],
  });
  if ("reason" in question) {
    const appId = isAndroid ? "com.android.systemui" : SYSTEM_APP_IDS.ios.launcher;
    return { appId, title: question.reason, screen: dialog(undefined, [{ button: "Cancel" }]), isBiometric: true };
  }
  const { permission } = question;
  if (!isAndroid) {
    const title = `Allow “${name}” to use your ${permission}?`;
    const screen = dialog(undefined, iosButtons(permission));
    return { appId: SYSTEM_APP_IDS.ios.launcher, title, screen, isBiometric: false };
  }
  return {
    appId: PERMISSION_CONTROLLER,
    activity: "com.android.permissioncontroller.permission.ui.GrantPermissionsActivity",
    title: `Allow ${name} to use your ${permission}?`,
    frameId: "com.android.permissioncontroller:id/grant_dialog",
    screen: dialog(idOf("message"), androidButtons(permission)),
    isBiometric: false,
  };
}

/**
 * What the system asks on behalf of apps. Questions show one after another. Android's belong to their app, and show
 * while that is in front. On iOS a permission prompt stays over whatever follows, also when its app has ended.
 */
export class Prompts {
  private waiting: { app: AppProcess; question: Question }[] = [];

  constructor(
    private readonly platform: Platform,
    private readonly settings: Settings,
    private readonly front: () => AppProcess,
  ) {}

  get showing(): Prompt | undefined {
    const { first } = this;
    return first && promptFor(this.platform, first.app.installed.name, first.question);
  }

  /** The system asks only about what has not been decided. */
  request(app: AppProcess, permission: Permission): void {
    const isAsked = this.waiting.some(
      (each) =>
        each.app.appId === app.appId && "permission" in each.question && each.question.permission === permission,
    );
    if (!isAsked && !app.installed.permissions.has(permission)) this.ask(app, { permission });
  }

  authenticate(app: AppProcess, reason: string): void {
    const { biometricEnrolled } = this.settings;
    app.set("biometric", biometricEnrolled ? "asking" : "unavailable");
    const isAsked = this.waiting.some((each) => each.app === app && "reason" in each.question);
    if (biometricEnrolled && !isAsked) this.ask(app, { reason });
  }

  /** Without a button it is dismissed, which decides nothing. */
  answer(button?: string): void {
    const { first } = this;
    if (!first) return;
    this.waiting = this.waiting.filter((each) => each !== first);
    const { app, question } = first;
    if ("reason" in question) app.set("biometric", "cancelled");
    else if (button) app.installed.permissions.set(question.permission, REFUSALS.has(button) ? "denied" : "granted");
  }

  /** False when nothing asks for one. After a stranger's face or finger the prompt stays. */
  presentBiometric(matching: boolean): boolean {
    if (!this.showing?.isBiometric) return false;
    if (matching) this.answer();
    this.front().set("biometric", matching ? "matched" : "failed");
    return true;
  }

  /** An app has ended. */
  withdraw(app: AppProcess): void {
    this.waiting = this.waiting.filter((each) => each.app !== app || this.outlivesApp(each.question));
  }

  clear(): void {
    this.waiting = [];
  }

  private get first() {
    return this.waiting.find(({ app, question }) => app === this.front() || this.outlivesApp(question));
  }

  private outlivesApp(question: Question): boolean {
    return this.platform === "ios" && "permission" in question;
  }

  private ask(app: AppProcess, question: Question): void {
    app.keyboardUp = false;
    this.waiting.push({ app, question });
  }
}
