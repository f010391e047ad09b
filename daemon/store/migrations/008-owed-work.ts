export const owedWork = `
-- What leases have changed on devices: for each subject, such as 'proxy', the operation that puts it back, as JSON.
CREATE TABLE undo_steps (
  position INTEGER PRIMARY KEY,
  device_id TEXT NOT NULL,
  identity TEXT,
  session_id TEXT NOT NULL,
  subject TEXT NOT NULL,
  step TEXT NOT NULL,
  failures INTEGER NOT NULL,
  noted_at INTEGER NOT NULL
) STRICT;
`;
