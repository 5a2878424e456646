// The `database` part of a site's core.json.
import { z } from 'zod';

export const postgresSettingsSchema = z.strictObject({
  type: z.literal('postgres'),
  url: z.string().regex(/^postgres(?:ql)?:\/\//, 'must be postgres://user@host:port/database'),
  /** Relative to the site. It takes the place of a password in the URL. */
  passwordFile: z.string().min(1).optional(),
});

export const databaseSettingsSchema = z
  .discriminatedUnion('type', [z.strictObject({ type: z.literal('sqlite') }), postgresSettingsSchema])
  .prefault({ type: 'sqlite' });

export type PostgresSettings = z.output<typeof postgresSettingsSchema>;
export type DatabaseSettings = z.output<typeof databaseSettingsSchema>;
