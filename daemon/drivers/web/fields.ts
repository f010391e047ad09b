// Engines differ by version in what they send, so each field is read by itself, and one that is odd counts as absent.
import { type Fields, isRecord } from "../../../protocol/envelope.js";

export const fieldsIn = (value: unknown): Fields => (isRecord(value) ? value : {});

export const listIn = (value: unknown): Fields[] => (Array.isArray(value) ? value.filter(isRecord) : []);

export const textIn = (value: unknown): string | undefined => (typeof value === "string" && value ? value : undefined);

export const numberIn = (value: unknown): number | undefined => (Number.isFinite(value) ? Number(value) : undefined);
