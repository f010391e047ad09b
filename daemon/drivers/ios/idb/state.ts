import { mkdir, symlink, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Permission } from "../../../../protocol/models/device-state.js";
import type { PermissionChange, PushNotification, StateOperations } from "../../operations/state.js";
import { inScratchFolder, isFile } from "../../shared/local-files.js";
import { findApp } from "./apps.js";
import type { Companion } from "./companion.js";
import type { ApproveRequest_Permission } from "./generated/idb_pb.js";
import { gzippedTar, payloads } from "./upload.js";

/** The companion's one permission for location is Always. */
const PERMISSIONS: Partial<Record<Permission, ApproveRequest_Permission>> = {
  photos: 0,
  camera: 1,
  contacts: 2,
  location: 4,
  "location-always": 4,
  notifications: 5,
  microphone: 6,
};

const ADDRESS_BOOK = "AddressBook.sqlitedb";
const DATABASES = [ADDRESS_BOOK, "AddressBookImages.sqlitedb"];
/** Contacts travel in one message, and the companion takes none over 16 MiB. */
const MAX_CONTACTS_BYTES = 16 * 1024 * 1024 - 1024;

export function apnsPayload({ title, body, payload }: PushNotification): string {
  return JSON.stringify(payload ?? { aps: { alert: { title, body } } });
}

export function refuseAndroidPermissions({ permissions, fullNames = [] }: PermissionChange): void {
  const names = [
    ...permissions.filter((name) => ["bluetooth", "phone", "sms", "storage"].includes(name)),
    ...fullNames,
  ];
  if (names.length === 0) return;
  throw new HandsetError(
    "unsupported",
    `Only Android can set ${names.join(", ")}, so nothing was changed. Leave that out.`,
  );
}

function companionPermissions({ action, permissions }: PermissionChange): ApproveRequest_Permission[] {
  // Its `revoke` only forgets the answer, so that the app asks again.
  if (action === "revoke") {
    const message = `idb_companion cannot deny ${permissions.join(", ")}. Reset instead, and decline when the app asks.`;
    throw new HandsetError("unsupported", message);
  }
  return permissions.map((name) => {
    const known = PERMISSIONS[name];
    if (known !== undefined) return known;
    const message = `idb_companion cannot change "${name}", so nothing was changed. It knows ${Object.keys(PERMISSIONS).join(", ")}.`;
    throw new HandsetError("unsupported", message);
  });
}

/** The companion replaces only the files it is sent, and SQLite would apply an old journal to the new database. */
async function addressBookArchive(source: string): Promise<Buffer> {
  if (!(await isFile(join(source, ADDRESS_BOOK)))) {
    const message = `${source} has no ${ADDRESS_BOOK}. Give a copy of a simulator's data/Library/AddressBook folder.`;
    throw new HandsetError("invalid_file", message);
  }
  return inScratchFolder(async (folder) => {
    const names: string[] = [];
    let bytes = 0;
    for (const database of DATABASES) {
      if (!(await isFile(join(source, database)))) continue;
      for (const name of [database, `${database}-wal`, `${database}-shm`]) {
        if (await isFile(join(source, name))) await symlink(join(source, name), join(folder, name));
        else await writeFile(join(folder, name), "");
        names.push(name);
      }
    }
    async function* bounded() {
      for await (const chunk of gzippedTar(folder, names, { follow: true })) {
        bytes += chunk.length;
        if (bytes > MAX_CONTACTS_BYTES) {
          throw new HandsetError("too_large", `${source} packs to over 16 MiB. Leave out AddressBookImages.sqlitedb.`);
        }
        yield chunk;
      }
    }
    return buffer(bounded());
  });
}

export type CompanionState = Omit<
  StateOperations,
  | "readLocale"
  | "setLocale"
  | "isBiometricEnrolled"
  | "enrollBiometric"
  | "presentBiometric"
  | "readAppearance"
  | "setAppearance"
  | "setTextSize"
  | "setStatusBar"
  | "clearLocation"
  | "connectPort"
>;

export function companionState(companion: Companion): CompanionState {
  return {
    async describe(ctx) {
      const { targetDescription: target } = await companion.read("describe", {}, ctx);
      const size = target?.screenDimensions;
      const screen = size?.density
        ? {
            width: Number(size.widthPoints),
            height: Number(size.heightPoints),
            pixelWidth: Number(size.width),
            pixelHeight: Number(size.height),
            density: size.density,
          }
        : undefined;
      return { screen, architecture: target?.architecture || undefined, properties: { udid: target?.udid ?? "" } };
    },

    async setPermission(change, ctx) {
      refuseAndroidPermissions(change);
      const permissions = companionPermissions(change);
      // It would record a permission for any id.
      const { bundleId } = await findApp(companion, change.appId, ctx);
      await companion.act(change.action === "grant" ? "approve" : "revoke", { bundleId, permissions }, ctx);
    },

    async addMedia(paths, ctx) {
      await companion.requireStreamedRequests("take media", ctx);
      await inScratchFolder(async (folder) => {
        // It wants each file alone in a folder.
        for (const [index, path] of paths.entries()) {
          await mkdir(join(folder, String(index)));
          await symlink(path, join(folder, String(index), basename(path)));
        }
        async function* requests() {
          const archive = gzippedTar(folder, Object.keys(paths), { follow: true });
          for await (const payload of payloads(archive, "media", ctx)) yield { payload };
        }
        for await (const _reply of companion.stream("add_media", requests(), ctx));
      });
    },

    async pushNotification(notification, ctx) {
      const { bundleId } = await findApp(companion, notification.appId, ctx);
      await companion.act("send_notification", { bundleId, jsonPayload: apnsPayload(notification) }, ctx);
    },

    async replaceContacts(path, ctx) {
      const value = await addressBookArchive(path);
      await companion.act("contacts_update", { payload: { source: { case: "data", value } } }, ctx);
    },

    async clearKeychain(ctx) {
      await companion.act("clear_keychain", {}, ctx);
    },

    // The simulator tells every app.
    async memoryWarning(_target, ctx) {
      await companion.act("simulate_memory_warning", {}, ctx);
    },

    async focusWindow(ctx) {
      await companion.act("focus", {}, ctx);
    },

    async setLocation({ latitude, longitude }, ctx) {
      await companion.act("set_location", { location: { latitude, longitude } }, ctx);
    },
  };
}
