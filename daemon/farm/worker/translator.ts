import { createHmac, randomBytes } from "node:crypto";
import type { z } from "zod";
import { sessionId as sessionIdType } from "../../../protocol/define.js";
import type { Fields } from "../../../protocol/envelope.js";
import { HandsetError, isActionFailure } from "../../../protocol/errors.js";
import { fieldMapper } from "../../../protocol/map-fields.js";
import { farmDeviceId, memberOf, prefixOf } from "../names.js";

const SESSION_KEYS = ["sessionId", "sessionUuid", "sessionIds"];
const DEVICE_KEYS = ["deviceId", "assignedDevice", "udid", "deviceMapping"];
/** The keys of handset's own sentences. */
const SENTENCE_KEYS = ["message", "error"];

const mapIds = fieldMapper(({ key }) => SESSION_KEYS.includes(key) || DEVICE_KEYS.includes(key));
const MAX_SESSION_ID = sessionIdType.maxLength ?? 0;
const SALT = randomBytes(16);

/** Turns the ids that one user knows into those of this worker, and back. */
export class Translator {
  readonly prefix: string;

  constructor(
    private readonly worker: string,
    readonly user: string,
  ) {
    this.prefix = prefixOf(user);
  }

  owns(sessionId: string): boolean {
    return sessionId.startsWith(this.prefix);
  }

  inward<Value>(schema: z.ZodType, value: Value): Value {
    return mapIds(schema, value, (id, { key }) => {
      if (DEVICE_KEYS.includes(key)) return this.ownDevice(id);
      const longest = MAX_SESSION_ID - this.prefix.length;
      if (id.length <= longest) return this.prefix + id;
      throw new HandsetError("invalid_params", `On the farm a session's id has at most ${longest} characters.`);
    });
  }

  outward<Value>(schema: z.ZodType, value: Value): Value {
    const mapped = mapIds(schema, value, (id, { key }) =>
      DEVICE_KEYS.includes(key) ? this.device(id) : this.session(id),
    );
    let result = mapped;
    for (const key of SENTENCE_KEYS) {
      const text: unknown = Object(mapped)[key];
      if (typeof text === "string" && text.includes(this.prefix)) result = { ...result, [key]: this.#sentence(text) };
    }
    return result;
  }

  ownDevice(farmId: string): string {
    const start = this.device("");
    // An empty id would name no device, and so mean any.
    return farmId !== start && farmId.startsWith(start) ? farmId.slice(start.length) : farmId;
  }

  device(deviceId: string): string {
    return farmDeviceId(this.worker, deviceId);
  }

  /** Another's id is replaced by one that tells only whose it is. */
  session(sessionId: string): string {
    if (this.owns(sessionId)) return sessionId.slice(this.prefix.length);
    const standIn = createHmac("sha256", SALT).update(sessionId).digest("hex").slice(0, 8);
    return prefixOf(memberOf(sessionId) ?? this.worker) + standIn;
  }

  /** `schema` declares the details, where they are a tool's result. A refusal says which machine's devices it means. */
  error(error: HandsetError, schema?: z.ZodType): HandsetError {
    const { sessionId, candidates, ...others } = error.details ?? {};
    const details: Fields = schema ? this.outward(schema, others) : others;
    let { message } = error;
    if (typeof sessionId === "string") {
      details.sessionId = this.session(sessionId);
      message = message.replaceAll(`session ${sessionId}`, () => `session ${details.sessionId}`);
    }
    if (Array.isArray(candidates)) {
      const areIds = error.code === "ambiguous_device" && message.includes(" devices match: ");
      details.candidates = areIds ? candidates.map((id) => this.device(id)) : candidates;
    }
    const where =
      /^session_|^timeout$|^invalid_(?:file|params)$/.test(error.code) || isActionFailure(error)
        ? ""
        : ` (On worker ${this.worker}.)`;
    return new HandsetError(error.code, this.#sentence(message) + where, { details: error.details && details });
  }

  #sentence(text: string): string {
    return text.replaceAll(this.prefix, "");
  }
}
