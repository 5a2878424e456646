// The `directory` part of a site's core.json. File names are relative to the site.
import { z } from 'zod';

const attributeName = z.string().regex(/^[A-Za-z][A-Za-z0-9-]*$/, 'must be the name of an attribute or class');
const count = z.number().int().min(0);
const seconds = z.number().positive().max(86_400);

export const embeddedSettingsSchema = z.strictObject({
  type: z.literal('embedded'),
  minimumLength: z.number().int().min(1).max(100).default(6),
  /** How many earlier passwords a new one must differ from, beside the current one. */
  history: count.max(24).default(4),
  /** 0 is for ever. An entry's own passwordExpirationInterval or shadowMax comes first. */
  passwordDays: count.max(36_500).default(0),
  /** Wrong passwords within `lockoutSeconds` that lock a user out for as long again. 0 turns lockout off. */
  lockoutTries: count.default(10),
  lockoutSeconds: seconds.default(900),
  /** The `cn` of the groups whose members have every right. */
  administratorGroups: z.array(z.string().min(1)).default(['administrators']),
});

export const ldapSettingsSchema = z.strictObject({
  type: z.literal('ldap'),
  preset: z.enum(['openldap', 'edirectory', 'active-directory']),
  /** Replicas of one directory, tried in order. An ldap:// URL always means StartTLS. */
  urls: z
    .array(z.string().regex(/^ldaps?:\/\/[^/\s@?#]+\/?$/, 'must be ldaps://host[:port] or ldap://host[:port]'))
    .min(1),
  /** Every user and group that the core may see is below this entry. */
  baseDn: z.string().min(1),
  bindDn: z.string().min(1),
  bindPasswordFile: z.string().min(1),
  /** Without it, the authorities that Node trusts. */
  caFile: z.string().min(1).optional(),
  poolSize: z.number().int().min(1).max(256).default(8),
  pageSize: z.number().int().min(1).max(10_000).default(500),
  connectSeconds: seconds.default(3),
  requestSeconds: seconds.default(5),
  searchSeconds: seconds.default(60),
  /** The least time between two sweeps for deleted and moved entries. */
  sweepSeconds: seconds.default(3),
  /** OpenLDAP does not publish which password policy is its default. */
  defaultPolicyDn: z.string().min(1).optional(),
  overrides: z
    .strictObject({
      userClasses: z.array(attributeName).min(1).optional(),
      groupClasses: z.array(attributeName).min(1).optional(),
      namingAttributes: z.array(attributeName).min(1).optional(),
      memberAttributes: z.array(attributeName).min(1).optional(),
      idAttribute: attributeName.optional(),
      /** A user with this value is disabled, as well as those that the preset finds. */
      disabledWhen: z.strictObject({ attribute: attributeName, value: z.string() }).optional(),
    })
    .default({}),
});

export const directorySettingsSchema = z
  .discriminatedUnion('type', [embeddedSettingsSchema, ldapSettingsSchema])
  .prefault({ type: 'embedded' });

export type EmbeddedSettings = z.infer<typeof embeddedSettingsSchema>;
export type LdapSettings = z.infer<typeof ldapSettingsSchema>;
export type DirectorySettings = z.infer<typeof directorySettingsSchema>;
