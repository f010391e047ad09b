// Apart from the model, so that the CLI and the view's page need no zod for it.
import type { BackupInfo } from "./models/backup.js";

export const isUnderWay = ({ state }: Pick<BackupInfo, "state">) => state === "queued" || state === "running";
