/**
 * The idb_companion release that `ide/status` cites. handset ships no companion, so the hash is not of a file of ours:
 * it is the one that Facebook's Homebrew formula (facebook/homebrew-fb, c038679) publishes for this archive.
 */
export const COMPANION_ARTIFACT = {
  version: "1.1.8",
  url: "https://github.com/facebook/idb/releases/download/v1.1.8/idb-companion.universal.tar.gz",
  sha256: "3b72cc6a9a5b1a22a188205a84090d3a294347a846180efd755cf1a3c848e3e7",
} as const;
