// A site's core.json.
import { existsSync } from 'node:fs';
import { z } from 'zod';
import { FanoutError } from '../../support/errors.js';
import { AUTHORITY_DAYS, HOLDER_DAYS } from '../../support/expiry.js';
import { writeFileDurably } from '../../support/files.js';
import { checkAgainst, readJsonFile } from '../../support/json-file.js';
import type { LocatedJson } from '../../support/json-syntax.js';
import { NEW_SITE_AUDIT_KEEP_DAYS } from '../../support/logs/settings.js';
import { CORE_PORT } from '../../support/ports.js';
import type { Site } from '../../support/site.js';
import { DAY_SECONDS } from '../../support/time.js';
import { isReadable } from '../directory/model/attributes.js';
import { directorySettingsSchema } from '../directory/settings.js';
import { databaseSettingsSchema } from '../store/settings.js';
import { logSettingsSchema } from './logs.js';

export const CORE_SETTINGS_FORMAT = 1;
const WEB_PORT_OFFSET = 2;
/** Written into a new site's core.json. A core.json that leaves the setting out has 0. */
const NEW_SITE_DELETE_PENDING_SECONDS = 30 * DAY_SECONDS;

const attribute = z.string().refine(isReadable, 'must be the plain name of an attribute that holds no password');

const hostSchema = z.string().min(1).default('127.0.0.1');
const portSchema = z.number().int().min(0).max(65_535);

function endpointSchema(port: number): z.ZodType<CoreEndpoint, Partial<CoreEndpoint> | undefined> {
  return z
    .strictObject({
      host: hostSchema,
      port: portSchema.default(port),
    })
    .prefault({});
}

export interface CoreEndpoint {
  readonly host: string;
  readonly port: number;
}

export const coreSettingsSchema = z.strictObject({
  format: z.literal(CORE_SETTINGS_FORMAT).default(CORE_SETTINGS_FORMAT),
  listen: endpointSchema(CORE_PORT),
  web: endpointSchema(CORE_PORT + WEB_PORT_OFFSET),
  /** Health and metrics. Off unless given. */
  metrics: z.strictObject({ host: hostSchema, port: portSchema }).optional(),
  database: databaseSettingsSchema,
  directory: directorySettingsSchema,
  pollSeconds: z.number().min(0.05).max(DAY_SECONDS).default(1),
  /** 0 leaves only the Trawls that are asked for or needed. */
  trawlSeconds: z.number().min(0).default(DAY_SECONDS),
  deletionGuard: z
    .strictObject({
      share: z.number().min(0).max(1).default(0.1),
      /** So few deletions never wait, however small the Platform Set. */
      alwaysAllow: z.number().int().min(0).default(10),
      /** Deletions within this time count together. With 0, each poll or Trawl is judged alone. */
      windowSeconds: z
        .number()
        .min(0)
        .max(3650 * DAY_SECONDS)
        .default(DAY_SECONDS),
    })
    .prefault({}),
  deletePendingSeconds: z
    .number()
    .min(0)
    .max(3650 * DAY_SECONDS)
    .default(0),
  leaseSeconds: z.number().int().min(3).max(60).default(10),
  certificates: z
    .strictObject({
      /** Whether certificates renew, and the CA rolls over, by themselves. */
      renew: z.boolean().default(true),
      /** The life of a holder's certificate. A fraction of a day is for trials. */
      days: z.number().min(0.0002).max(3650).default(HOLDER_DAYS),
      /** The life of the next CA. */
      authorityDays: z.number().min(365).max(36_500).default(AUTHORITY_DAYS),
    })
    .prefault({}),
  /** What events carry. */
  attributes: z
    .array(attribute)
    .default([
      ...['cn', 'displayName', 'fullName', 'givenName', 'sn', 'description', 'mail', 'telephoneNumber'],
      ...['uidNumber', 'gidNumber', 'homeDirectory', 'loginShell'],
    ]),
  /** What READ_ATTRIBUTE gives, besides Home Directory. */
  publishedAttributes: z.array(attribute).default([]),
  logs: logSettingsSchema,
});

export type CoreSettings = z.output<typeof coreSettingsSchema>;
export type CertificateSettings = CoreSettings['certificates'];
export type CoreSettingsInput = z.input<typeof coreSettingsSchema>;

export function loadCoreSettings(site: Site): CoreSettings {
  const path = site.coreSettings;
  if (!existsSync(path)) {
    throw new FanoutError(`${site.root} has no core.json, so it is not the site of a core.`, {
      mend: 'Run this command on a core\'s machine. A platform runs "fanout gateway".',
    });
  }
  const { value, lineOf } = readJsonFile(path, { id: 'FOC001E', mend: 'Correct that line.' });
  const { format } = z.looseObject({ format: z.unknown() }).safeParse(value).data ?? {};
  if (format === undefined || (typeof format === 'number' && format !== CORE_SETTINGS_FORMAT)) {
    throw new FanoutError(
      { id: 'FOC001E', text: `${path} gives format ${format ?? 'none'}; this release knows ${CORE_SETTINGS_FORMAT}.` },
      {
        mend: format === undefined ? `It must be an object with "format": ${CORE_SETTINGS_FORMAT}.` : 'Upgrade fanout.',
      },
    );
  }
  return checkSettings(value, path, lineOf);
}

/** Writes every setting, so that the file shows what can be changed. */
export function writeCoreSettings(site: Site, settings: CoreSettingsInput): CoreSettings {
  const complete = checkSettings(settings, site.coreSettings);
  writeFileDurably(site.coreSettings, `${JSON.stringify(complete, null, 2)}\n`);
  return complete;
}

export function writeDefaultCoreSettings(site: Site, port: number): CoreSettings {
  return writeCoreSettings(site, {
    listen: { port },
    web: { port: port === 0 ? 0 : port + WEB_PORT_OFFSET },
    deletePendingSeconds: NEW_SITE_DELETE_PENDING_SECONDS,
    logs: { auditKeepDays: NEW_SITE_AUDIT_KEEP_DAYS },
  });
}

/** What the core says at its start, if a mistake in the directory or the model would delete logonids for good. */
export function deletionNotice({ deletePendingSeconds }: CoreSettings): string | undefined {
  if (deletePendingSeconds > 0) return undefined;
  return (
    'A user who leaves a Platform Set loses the logonid at once, and for good. To bar it first and delete it 30 days ' +
    `later, as a new site does, set "deletePendingSeconds": ${NEW_SITE_DELETE_PENDING_SECONDS} in core.json`
  );
}

function checkSettings(content: unknown, path: string, lineOf?: LocatedJson['lineOf']): CoreSettings {
  const checked = checkAgainst(coreSettingsSchema, content, lineOf);
  if (!checked.faults) return checked.value;
  throw new FanoutError(
    { id: 'FOC001E', text: `${path} is not valid: ${checked.faults.join('; ')}.` },
    { mend: 'Correct it. docs/reference/core.md lists the settings.' },
  );
}
