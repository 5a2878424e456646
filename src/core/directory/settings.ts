// The `directory` part of a site's core.json.
import { z } from 'zod';
import { embeddedSettingsSchema } from './embedded/settings.js';
import { ldapSettingsSchema } from './ldap/settings.js';

export const directorySettingsSchema = z
  .discriminatedUnion('type', [embeddedSettingsSchema, ldapSettingsSchema])
  .prefault({ type: 'embedded' });

export type DirectorySettings = z.infer<typeof directorySettingsSchema>;
