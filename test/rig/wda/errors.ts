const STATUS = {
  "invalid session id": 404,
  "no such alert": 404,
  "no such element": 404,
  "stale element reference": 404,
  "unknown command": 404,
  "invalid argument": 400,
  "invalid element state": 400,
  "session not created": 500,
  "unknown error": 500,
};

/** A WebDriver error, as FBCommandStatus.m has them. */
export class WdaError extends Error {
  readonly status: number;

  constructor(
    readonly error: keyof typeof STATUS,
    message: string,
  ) {
    super(message);
    this.status = STATUS[error];
  }
}
