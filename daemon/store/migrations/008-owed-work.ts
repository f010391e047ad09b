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

-- One row, which tells this database from that of another machine with the same worker's name.
CREATE TABLE farm_instance (id TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

-- Which worker of a farm has each session. lost is what its calls are told, once that worker has stayed away.
CREATE TABLE farm_routes (
  session_id TEXT PRIMARY KEY,
  worker TEXT NOT NULL,
  instance TEXT NOT NULL,
  lost TEXT
) STRICT;
`;
