import { z } from "zod";

const word = z.string().optional().catch(undefined);
const part = <Shape extends z.ZodRawShape>(shape: Shape) => z.object(shape).optional().catch(undefined);
const connection = part({ pairingState: word });
const hardware = part({ udid: word, marketingName: word });
/** A word, or an object whose one key is that word: `{"enabled": {"mode": 1}}`. */
const developerModeStatus = z
  .union([z.string(), z.record(z.string(), z.unknown()).transform((cases) => Object.keys(cases)[0])])
  .optional()
  .catch(undefined);

/** Xcode 27 gives `properties`, and marks the three older fields for removal. */
const device = z
  .object({
    properties: part({
      connection,
      hardware,
      state: part({ name: word, developerModeStatus }),
      software: part({ osVersionNumber: part({ stringValue: word }) }),
    }),
    connectionProperties: connection,
    hardwareProperties: hardware,
    deviceProperties: part({ name: word, osVersionNumber: word, developerModeStatus }),
  })
  .transform(({ properties, connectionProperties, hardwareProperties, deviceProperties }) => ({
    udid: properties?.hardware?.udid ?? hardwareProperties?.udid,
    model: properties?.hardware?.marketingName ?? hardwareProperties?.marketingName,
    name: properties?.state?.name ?? deviceProperties?.name,
    osVersion: properties?.software?.osVersionNumber?.stringValue ?? deviceProperties?.osVersionNumber,
    developerMode: properties?.state?.developerModeStatus ?? deviceProperties?.developerModeStatus,
    pairing: properties?.connection?.pairingState ?? connectionProperties?.pairingState,
  }));

/** Of `devicectl list devices`. It also holds phones that are not here, with many fields missing, and simulators. */
export const deviceList = z.object({ devices: z.array(device) });
export type Listed = z.infer<typeof device>;
