// The target file: where an implementation is, what has been loaded into it, and what the suite may do to it.
import { existsSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { dirname, resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import { z } from 'zod';
import { readCertificateFile, readKeyFile } from '../../support/certificates.js';
import { FanoutError } from '../../support/errors.js';
import { checkAgainst, readJsonFile } from '../../support/json-file.js';
import { readTextFile } from '../../support/text.js';
import type { CertificateAndKey } from './certificates.js';
import { runToEnd, startProgram, type RunningProgram } from './programs.js';

export const TARGET_FORMAT = 1;

const text = z.string().min(1);
const port = z.number().int().min(1).max(65_535);
const milliseconds = z.number().int().min(1).max(600_000);
const command = z.array(z.string()).min(1);
const address = z.string().refine((value) => isIP(value) !== 0, 'must be an IP address');
const desKey = z.string().regex(/^[0-9a-f]{16}$/i, 'must be 16 hexadecimal digits');

const holder = z.strictObject({
  name: text,
  key: desKey,
  addresses: z.array(text).default([]),
  /** The source address that the suite dials from as this holder. */
  from: address.optional(),
  /** Addresses in and just beyond the holder's range. */
  inside: z.array(address).default([]),
  outside: z.array(address).default([]),
  previousKey: z.strictObject({ key: desKey, until: z.iso.datetime() }).optional(),
  maxConnections: z.number().int().min(1).max(64).optional(),
  revokedSerial: z
    .string()
    .regex(/^([0-9a-f]{2})+$/i, 'must be pairs of hexadecimal digits')
    .optional(),
  /** For a target whose CA key the suite does not have. */
  certificate: z.strictObject({ cert: text, key: text }).optional(),
});

const user = z.strictObject({
  name: text.max(64),
  password: z.string().max(100).default(''),
  dn: text.optional(),
  home: text.optional(),
  expires: z.iso.datetime().optional(),
  intervalSeconds: z.number().int().positive().optional(),
});

const group = z.strictObject({ name: text, dn: text, members: z.array(text) });

const HOLDERS = [
  ...(['other', 'ranged', 'mapped', 'revoked', 'rotating', 'lapsed', 'ending', 'limited', 'fresh'] as const),
  'neighbour' as const,
];
const USERS = [
  ...(['plain', 'guessed', 'phrase', 'blanks', 'variant', 'euro', 'longName', 'disabled', 'locked'] as const),
  ...(['expiring', 'expired', 'outsider', 'administrator', 'bulky', 'excluded', 'unmatched'] as const),
  ...(['noLogonid', 'suspended', 'cancelled', 'lapsedLogonid', 'startedTask', 'hostOwned'] as const),
  ...(['passwordless', 'passwordlessAdministrator'] as const),
  ...(['disabledAdministrator', 'lockedAdministrator', 'expiredAdministrator'] as const),
  ...(['disabledChangeable', 'lockedChangeable', 'accented', 'namesake'] as const),
];
const PERMISSIONS = ['wrongPasswords', 'passwordChanges', 'provisioning', 'load'] as const;
const HOOKS = [
  'restart',
  'stopDirectory',
  'startDirectory',
  'stopCore',
  'startCore',
  'endGrace',
  'disableUser',
  'enableUser',
  'swapNames',
  'showUser',
] as const;

export type HolderPurpose = 'main' | (typeof HOLDERS)[number];
export type UserPurpose = (typeof USERS)[number];
export type Permission = (typeof PERMISSIONS)[number];
export type Hook = (typeof HOOKS)[number];
export type TargetHolder = z.infer<typeof holder>;
export type TargetUser = z.infer<typeof user>;
export type TargetGroup = z.infer<typeof group>;

const optionalEach = <Name extends string, Schema extends z.ZodType>(
  names: readonly Name[],
  schema: Schema,
): Record<Name, z.ZodOptional<Schema>> =>
  Object.fromEntries(names.map((name) => [name, schema.optional()])) as Record<Name, z.ZodOptional<Schema>>;

const targetFile = z.strictObject({
  format: z.literal(TARGET_FORMAT),
  host: text.default('127.0.0.1'),
  ports: z
    .strictObject({
      core: port.default(3451),
      gateway: port.default(3452),
      platform: port.max(65_532).or(z.literal(0)).default(3461),
    })
    .prefault({}),
  ca: text,
  caKey: text.optional(),
  allow: z.strictObject(optionalEach(PERMISSIONS, z.boolean())).default({}),
  hooks: z.strictObject(optionalEach(HOOKS, command)).default({}),
  /** A folder in which a program with a hook's name is that hook. */
  hookFolder: text.optional(),
  /** A second file with members of this one, to keep this one short. Where both have a member, this one's holds. */
  population: text.optional(),
  platform: z
    .strictObject({
      command: command.optional(),
      instances: z.number().int().min(1).max(16).default(1),
      authenticates: z.boolean().default(true),
      receives: z.boolean().default(true),
      listens: z.boolean().default(true),
      startMs: milliseconds.default(30_000),
      /** A name that the platform cannot hold. */
      illegalName: text.default('No system has a name like this one: it is far too long, and has blanks'),
    })
    .prefault({}),
  times: z
    .strictObject({
      limitMs: milliseconds.default(10_000),
      silenceMs: milliseconds.default(30_000),
      slackMs: milliseconds.default(3_000),
      patienceMs: milliseconds.default(8_000),
      quietMs: milliseconds.default(400),
      starvedMs: milliseconds.default(1_000),
    })
    .prefault({}),
  /** An address that is on nobody's list. */
  stranger: address.optional(),
  holders: z.strictObject({ main: holder, ...optionalEach(HOLDERS, holder), feeds: z.array(holder).default([]) }),
  users: z.strictObject({ ...optionalEach(USERS, user), changeable: z.array(user).default([]) }).prefault({}),
  groups: z.strictObject(optionalEach(['small', 'large', 'empty', 'namesake'] as const, group)).default({}),
  masks: z.strictObject({ include: z.array(text), exclude: z.array(text), standard: text }).optional(),
  /** The security system's password for the users `excluded` and `hostOwned`, which differs from the directory's. */
  localPassword: text.optional(),
  /** Whether the security system compares a password in every character, its case and its blanks. */
  exactLocalPasswords: z.boolean().default(false),
  minimumPasswordLength: z.number().int().min(2).optional(),
  passwordHistory: z.boolean().default(false),
});

export type TargetInput = z.input<typeof targetFile>;

/** The ports of one platform under test: three that the suite listens on, and the platform's own. */
export interface PlatformPorts {
  readonly core1: number;
  readonly core2: number;
  readonly provisioning: number;
  readonly listen: number;
}

/** What a command's words may name in braces. */
export type Placeholders = Readonly<Record<string, string | number>>;

export interface ConformanceTarget extends Omit<z.output<typeof targetFile>, 'hooks'> {
  readonly folder: string;
  /** A hook that is a command gives what it has printed. */
  readonly hooks: Partial<Record<Hook, (values?: Placeholders) => Promise<unknown>>>;
  /** Starts a platform. Without it, the suite waits for one to dial. */
  readonly launch: ((ports: PlatformPorts) => RunningProgram) | undefined;
}

const MEND = 'docs/reference/conformance.md describes the target file. Or make one with "fanout conform init DIR".';

export function readTarget(path: string): ConformanceTarget {
  const settings = parse(path);
  const folder = dirname(resolve(path));
  const { command: start } = settings.platform;
  const hooks = Object.entries({ ...hooksIn(settings.hookFolder, folder), ...settings.hooks }).map(
    ([name, words]) => [name, (values: Placeholders = {}) => runToEnd(fillIn(words ?? [], values), folder)] as const,
  );
  const target: ConformanceTarget = {
    ...settings,
    folder,
    hooks: Object.fromEntries(hooks),
    launch: start && ((ports) => startProgram(fillIn(start, { host: settings.host, ...ports }), folder)),
  };
  const { main, feeds, ...others } = target.holders;
  if (target.caKey === undefined && main.certificate === undefined) {
    throw new FanoutError(`${path} gives neither caKey nor holders.main.certificate.`, { mend: MEND });
  }
  for (const { certificate } of [main, ...feeds, ...Object.values(others)]) {
    if (certificate) checkPair(target, certificate);
  }
  return target;
}

/** The text of a file that the target file names. */
export function readNamedFile(target: ConformanceTarget, name: string): string {
  return readTextFile(resolve(target.folder, name));
}

/** A private key that the target file names, as PEM. */
export function readNamedKey(target: ConformanceTarget, name: string): string {
  return readKeyFile(resolve(target.folder, name));
}

export function readNamedPair(target: ConformanceTarget, files: CertificateAndKey): CertificateAndKey {
  return { cert: readCertificateFile(resolve(target.folder, files.cert)), key: readNamedKey(target, files.key) };
}

function hooksIn(hookFolder: string | undefined, folder: string): Partial<Record<Hook, string[]>> {
  if (hookFolder === undefined) return {};
  const path = resolve(folder, hookFolder);
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
    throw new FanoutError(`The hookFolder ${path} is not a folder.`, { mend: MEND });
  const wordsOf = (name: Hook): string[] => [
    resolve(path, name),
    ...(name === 'showUser' ? ['{name}', '{listen}'] : []),
  ];
  return Object.fromEntries(
    HOOKS.filter((name) => existsSync(resolve(path, name))).map((name) => [name, wordsOf(name)]),
  );
}

function parse(path: string): z.output<typeof targetFile> {
  const { value: json, lineOf } = readJsonFile(path, { mend: MEND });
  const format = z.object({ format: z.number() }).safeParse(json).data?.format ?? TARGET_FORMAT;
  if (format !== TARGET_FORMAT) {
    throw new FanoutError(`${path} has format ${format}; this release knows ${TARGET_FORMAT}.`, {
      mend: 'Upgrade fanout.',
    });
  }
  const own = z.looseObject({ population: text }).safeParse(json).data;
  const second = own && resolve(dirname(path), own.population);
  const population = second === undefined ? undefined : readJsonFile(second, { mend: MEND });
  const members = population ? z.looseObject({}).safeParse(population.value).data : {};
  if (!members) throw new FanoutError(`${second} is not a JSON object.`, { mend: MEND });
  const lineInEither = (at: readonly PropertyKey[]): number =>
    population && own && !(at[0]! in own) ? population.lineOf(at) : lineOf(at);
  const checked = checkAgainst(targetFile, own ? { ...members, ...own } : json, lineInEither);
  if (!checked.faults) return checked.value;
  const faults = checked.faults.map((fault) => `  ${fault}`);
  throw new FanoutError(
    [`${path}${second === undefined ? '' : `, with ${second},`} is not a target file:`, ...faults].join('\n'),
    { mend: MEND },
  );
}

function checkPair(target: ConformanceTarget, files: CertificateAndKey): void {
  const pair = readNamedPair(target, files);
  try {
    createSecureContext(pair);
  } catch (cause) {
    throw new FanoutError(`${files.cert} and ${files.key} are not a certificate and its key in PEM.`, { cause });
  }
}

function fillIn(words: readonly string[], values: Placeholders): string[] {
  return words.map((word) => word.replace(/\{(\w+)\}/g, (whole, name: string) => String(values[name] ?? whole)));
}
