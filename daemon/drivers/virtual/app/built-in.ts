import type { Platform } from "../../../../protocol/models/device.js";
import type { AppElement, AppScreen, VirtualApp } from "../../../../protocol/virtual-app.js";
import { SYSTEM_APP_IDS, systemApp } from "./system.js";

const SETTINGS_PAGES = [
  ...["General", "Network", "Bluetooth", "Apps", "Notifications", "Battery", "Storage", "Sound", "Display"],
  ...["Wallpaper", "Accessibility", "Security", "Privacy", "Location", "Passwords", "Language", "System", "About"],
];

const rowFor = (page: string): AppElement => ({ cell: page, tap: [{ set: { page }, go: "page" }] });

function settingsPages(rows: AppElement[]): { settings: AppScreen; page: AppScreen } {
  return {
    settings: {
      title: "Settings",
      elements: [
        { field: "Search", id: "search" },
        { list: rows, id: "pages" },
      ],
    },
    page: { title: "{{page}}", elements: [{ text: "This device is virtual, and has nothing to set.", tone: "quiet" }] },
  };
}

/** Each of Android's intent actions is a link here. */
function androidSettings(): VirtualApp {
  const app = systemApp(SYSTEM_APP_IDS.android.settings, "Settings", {
    ...settingsPages(SETTINGS_PAGES.map(rowFor)),
    captions: { title: "Caption preferences", elements: [{ switch: "Show captions", id: "captions" }] },
    blocked: {
      dialog: true,
      elements: [{ text: "Action not allowed" }, { button: "Close", id: "android:id/button1", tap: [{ back: true }] }],
    },
  });
  const links = {
    "action:android.settings.CAPTIONING_SETTINGS": [{ go: "captions" }],
    "action:android.settings.APP_NOTIFICATION_SETTINGS": [{ toast: "No such app is installed." }],
    "action:android.settings.SHOW_ADMIN_SUPPORT_DETAILS": [{ go: "blocked" }],
  };
  return { ...app, links, preferences: { captions: false } };
}

/** It has iOS's own ids, and does not turn, as on an iPhone. */
function iosSettings(): VirtualApp {
  const accessibility = { cell: "Accessibility", id: "com.apple.settings.accessibility", tap: [{ go: "access" }] };
  const others = SETTINGS_PAGES.filter((page) => page !== accessibility.cell).map(rowFor);
  const { settings, page } = settingsPages(others.toSpliced(1, 0, accessibility));
  const app = systemApp(SYSTEM_APP_IDS.ios.settings, "Settings", {
    settings: { ...settings, shake: [{ if: { search: { empty: false } }, go: "undo" }] },
    page,
    access: { title: "Accessibility", elements: [{ cell: "Motion", id: "MOTION_TITLE", tap: [{ go: "motion" }] }] },
    motion: { title: "Motion", elements: [{ switch: "Reduce Motion", id: "REDUCE_MOTION" }] },
    undo: {
      dialog: true,
      elements: [
        { text: "Undo Typing" },
        { button: "Cancel", tone: "quiet", tap: [{ back: true }] },
        { button: "Undo", tap: [{ set: { search: "" }, back: true }] },
      ],
    },
  });
  return { ...app, portraitOnly: true, preferences: { REDUCE_MOTION: false } };
}

function safari(): VirtualApp {
  const elements: AppElement[] = [
    { field: "Address", id: "TabBarItemTitle" },
    { heading: "Favorites" },
    { text: "This device is virtual, and loads no pages.", tone: "quiet" },
  ];
  return systemApp("com.apple.mobilesafari", "Safari", { start: { elements } });
}

/** Stand-ins for the apps that every real device has, with what `handset selftest` uses of them. */
export function builtInApps(platform: Platform): VirtualApp[] {
  return platform === "android" ? [androidSettings()] : [iosSettings(), safari()];
}
