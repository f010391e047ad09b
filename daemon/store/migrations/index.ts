import { leases } from "./001-leases.js";
import { requests } from "./002-requests.js";
import { screens } from "./003-screens.js";
import { navigation } from "./004-navigation.js";
import { journal } from "./005-journal.js";
import { recordings } from "./006-recordings.js";
import { secretMarks } from "./007-secret-marks.js";
import { owedWork } from "./008-owed-work.js";

/** A database's `user_version` is how many of these it has had. A released migration never changes: add another. */
export const migrations: readonly string[] = [
  leases,
  requests,
  screens,
  navigation,
  journal,
  recordings,
  secretMarks,
  owedWork,
];
