import type { Platform } from "../../../../protocol/models/device.js";
import type { Role } from "../../../../protocol/models/screen.js";
import type { AppElement, AppScreen, VirtualApp } from "../../../../protocol/virtual-app.js";

export const SYSTEM_APP_IDS = {
  android: { launcher: "com.android.launcher3", settings: "com.android.settings" },
  ios: { launcher: "com.apple.springboard", settings: "com.apple.Preferences" },
} as const;

const CLASS_NAMES: Partial<Record<Role, Record<Platform, string>>> = {
  button: { android: "android.widget.Button", ios: "Button" },
  text: { android: "android.widget.TextView", ios: "StaticText" },
  heading: { android: "android.widget.TextView", ios: "Heading" },
  link: { android: "android.widget.TextView", ios: "Link" },
  field: { android: "android.widget.EditText", ios: "TextField" },
  switch: { android: "android.widget.Switch", ios: "Switch" },
  checkbox: { android: "android.widget.CheckBox", ios: "CheckBox" },
  image: { android: "android.widget.ImageView", ios: "Image" },
  list: { android: "androidx.recyclerview.widget.RecyclerView", ios: "Table" },
  cell: { android: "android.widget.LinearLayout", ios: "Cell" },
  bar: { android: "android.widget.Toolbar", ios: "NavigationBar" },
  dialog: { android: "android.widget.FrameLayout", ios: "Alert" },
};

export function classNameOf(role: Role, platform: Platform): string {
  return CLASS_NAMES[role]?.[platform] ?? (platform === "android" ? "android.widget.FrameLayout" : "Group");
}

export function systemApp(appId: string, name: string, screens: Record<string, AppScreen>): VirtualApp {
  return { appId, name, version: "1.0", accent: "#2563eb", values: {}, preferences: {}, links: {}, screens };
}

const ICONS_IN_A_ROW = 4;

export function homeScreen(apps: VirtualApp[]): AppScreen {
  const icons = apps.map((app): AppElement => ({ icon: app.name ?? app.appId, tap: [{ launch: app.appId }] }));
  const rows = Array.from({ length: Math.ceil(icons.length / ICONS_IN_A_ROW) }, (_, row) => ({
    row: Array.from({ length: ICONS_IN_A_ROW }, (_, column) => icons[row * ICONS_IN_A_ROW + column] ?? { space: 0 }),
  }));
  return { elements: [{ space: 16 }, ...rows] };
}

export function recentsScreen(apps: VirtualApp[]): AppScreen {
  const cells = apps.map((app): AppElement => ({ cell: app.name ?? app.appId, tap: [{ launch: app.appId }] }));
  return { title: "Recent apps", elements: cells.length > 0 ? cells : [{ text: "No recent apps", tone: "quiet" }] };
}

export function launcherApp(platform: Platform): VirtualApp {
  return systemApp(SYSTEM_APP_IDS[platform].launcher, "Home", { home: homeScreen([]), recents: recentsScreen([]) });
}

/** Android's dialog over an app that has crashed or frozen, with Android's own ids. iOS shows none. */
export function troubleDialog(title: string, canWait: boolean): AppScreen {
  const close: AppElement = { button: "Close app", id: "android:id/aerr_close" };
  const wait: AppElement = { button: "Wait", id: "android:id/aerr_wait", tone: "quiet" };
  return { dialog: true, elements: [{ text: title, id: "android:id/alertTitle" }, close, ...(canWait ? [wait] : [])] };
}
