// The `directory` part of core.json, for an LDAP server. File names are relative to the site.
import { z } from 'zod';
import { DAY_SECONDS } from '../../../support/time.js';
import { PRESET_NAMES } from './presets/table.js';

const attributeName = z.string().regex(/^[A-Za-z][A-Za-z0-9-]*$/, 'must be the name of an attribute or class');
const seconds = z.number().positive().max(DAY_SECONDS);

export const ldapSettingsSchema = z.strictObject({
  type: z.literal('ldap'),
  preset: z.enum(PRESET_NAMES),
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
  /** How often a group whose members the server computes is read again. */
  dynamicGroupSeconds: seconds.default(30),
  /** OpenLDAP does not publish which password policy is its default. */
  defaultPolicyDn: z.string().min(1).optional(),
  /** The site's word that each user has one password, kept in the entry. The core's account cannot see that. */
  passwordStamps: z.boolean().optional(),
  /** For how long after a change Active Directory takes the old password too. LDAP does not show it. */
  oldPasswordMinutes: z.number().int().min(0).max(10_080).optional(),
  /** Whether nested and primary groups count as membership. */
  nestedGroups: z.boolean().optional(),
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

export type LdapSettings = z.infer<typeof ldapSettingsSchema>;
