import { z } from "zod";

export const coordinates = z.object({
  latitude: z.number().min(-90).max(90),
  longitude: z.number().min(-180).max(180),
});
export type Coordinates = z.infer<typeof coordinates>;

export const appearance = z.enum(["light", "dark"]);
export type Appearance = z.infer<typeof appearance>;

/** iOS's content size categories. `large` is the default on both platforms. */
export const textSize = z.enum([
  "extra-small",
  "small",
  "medium",
  "large",
  "extra-large",
  "extra-extra-large",
  "extra-extra-extra-large",
  "accessibility-medium",
  "accessibility-large",
  "accessibility-extra-large",
  "accessibility-extra-extra-large",
  "accessibility-extra-extra-extra-large",
]);
export type TextSize = z.infer<typeof textSize>;

/** A language, then perhaps a script and a region. */
export const localeTag = z
  .string()
  .regex(
    /^[a-zA-Z]{2,3}([-_][a-zA-Z]{4})?([-_]([a-zA-Z]{2}|\d{3}))?$/,
    "must be a language tag, such as fr-FR or zh-Hans-CN",
  );

export const statusBar = z.object({
  time: z
    .string()
    .regex(/^([01]?\d|2[0-3]):[0-5]\d$/, "must be a time such as 9:41")
    .optional(),
  wifiBars: z.number().int().min(0).max(3).optional(),
  cellularBars: z.number().int().min(0).max(4).optional(),
  operatorName: z.string().max(64).optional(),
  batteryState: z.enum(["charging", "charged", "discharging"]).optional(),
  batteryLevel: z.number().int().min(0).max(100).optional(),
});
export type StatusBar = z.infer<typeof statusBar>;

/** One name on both platforms. A driver refuses those that its platform lacks. */
export const permission = z.enum([
  "all",
  "bluetooth",
  "calendar",
  "camera",
  "contacts",
  "location",
  "location-always",
  "media-library",
  "microphone",
  "motion",
  "notifications",
  "phone",
  "photos",
  "photos-add",
  "reminders",
  "siri",
  "sms",
  "storage",
]);
export type Permission = z.infer<typeof permission>;

export const deviceDescription = z.object({
  screen: z
    .object({
      width: z.number().describe("In the units of bounds and gestures, in portrait"),
      height: z.number(),
      pixelWidth: z.number(),
      pixelHeight: z.number(),
      density: z.number().describe("Pixels per density-independent point"),
    })
    .optional(),
  architecture: z.string().optional(),
  properties: z.record(z.string(), z.string()).describe("What else the platform reports"),
});
export type DeviceDescription = z.infer<typeof deviceDescription>;
