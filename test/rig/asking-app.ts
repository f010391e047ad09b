export const appId = "dev.handset.asking";

/** An app that has the system ask for things, and shows what came of it. */
export const askingApp = {
  appId,
  name: "Asker",
  screens: {
    home: {
      elements: [
        { button: "Take a photo", tap: { request: "camera" } },
        { button: "Find friends", tap: [{ request: "contacts" }, { request: "location" }] },
        { button: "Share", tap: [{ request: "calendar" }, { request: "photos" }] },
        { button: "Unlock", tap: { authenticate: "Show that it is you" } },
        { button: "Write", tap: "draft" },
        { button: "Break", tap: { crash: "On purpose" } },
        { button: "Hang", tap: { freeze: true } },
        { text: "Camera: {{permission.camera}}" },
        { text: "Contacts: {{permission.contacts}}, location: {{permission.location}}" },
        { text: "Calendar: {{permission.calendar}}, photos: {{permission.photos}}" },
        { text: "Lock: {{biometric}}" },
        { text: "Online: {{device.online}} in {{device.locale}}" },
      ],
    },
    draft: { open: { log: "Drafting" }, elements: [{ heading: "Draft" }, { field: "Title", id: "title" }] },
  },
};
