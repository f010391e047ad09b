export const secretMarks = `
-- That an app on a device was given a secret of some length. Nothing else of a secret is stored, not even a hash.
CREATE TABLE secret_marks (
  device_id TEXT NOT NULL,
  app_id TEXT NOT NULL,
  length INTEGER NOT NULL,
  typed_at INTEGER NOT NULL,
  PRIMARY KEY (device_id, app_id, length)
) STRICT, WITHOUT ROWID;
`;
