type LogMethod = (fields: Record<string, unknown>, message: string) => void;

/** The daemon's log. Never give it a call's arguments: they may hold a password. */
export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}
