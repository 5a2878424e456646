// The `directory` part of core.json, for the embedded directory.
import { z } from 'zod';
import { DAY_SECONDS } from '../../../support/time.js';

const count = z.number().int().min(0);

export const embeddedSettingsSchema = z.strictObject({
  type: z.literal('embedded'),
  minimumLength: z.number().int().min(1).max(100).default(6),
  /** How many earlier passwords a new one must differ from, beside the current one. */
  history: count.max(24).default(4),
  /** 0 is for ever. An entry's own passwordExpirationInterval or shadowMax comes first. */
  passwordDays: count.max(36_500).default(0),
  /** Wrong passwords within `lockoutSeconds` that lock a user out for as long again. 0 turns lockout off. */
  lockoutTries: count.default(10),
  lockoutSeconds: z.number().positive().max(DAY_SECONDS).default(900),
  /** Whether nested and primary groups count as membership. */
  nestedGroups: z.boolean().optional(),
  /** The `cn` of the groups whose members have every right. */
  administratorGroups: z.array(z.string().min(1)).default(['administrators']),
});

export type EmbeddedSettings = z.infer<typeof embeddedSettingsSchema>;
