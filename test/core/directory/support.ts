import { onTestFinished } from 'vitest';
import type { UserDirectory, SearchScope } from '../../../src/core/directory/model/directory.js';
import { openDirectory } from '../../../src/core/directory/open.js';
import { directorySettingsSchema } from '../../../src/core/directory/settings.js';
import { silentLog } from '../../../src/support/log.js';
import { Site } from '../../../src/support/site.js';
import type { Clock } from '../../../src/support/time.js';
import { openEmbeddedDirectory } from '../../harness/directory.js';

export const EVERYTHING = { kind: 'container', dn: '' } as const;

export async function embedded(ldif = '', settings = {}, path = ':memory:', clock?: Clock) {
  const directory = openEmbeddedDirectory(path, settings, undefined, clock);
  onTestFinished(() => directory.close());
  await directory.manager.importLdif(ldif);
  return directory;
}

export async function ldap(settings: object, log = silentLog, clock?: Clock) {
  const patient = { connectSeconds: 30, requestSeconds: 30 };
  const directory = await openDirectory(
    directorySettingsSchema.parse({ ...patient, ...settings }),
    new Site('.'),
    log,
    clock,
  );
  onTestFinished(() => directory.close());
  return directory;
}

export async function list(directory: UserDirectory, scope: SearchScope = EVERYTHING, attributes: string[] = []) {
  const entries = [];
  for await (const page of directory.enumerate(scope, attributes)) entries.push(...page);
  return entries;
}

export const names = async (directory: UserDirectory, scope?: SearchScope) =>
  (await list(directory, scope)).map((entry) => entry.name).sort();

export const read = async (directory: UserDirectory, dn: string) => (await directory.readByDn(dn, []))!;

export const verdict = async (directory: UserDirectory, dn: string, password: string) =>
  (await directory.checkPassword(await read(directory, dn), password)).outcome;

/** Polls as the core does. Each call gives what has been reported since the one before. */
export async function watch(directory: UserDirectory) {
  let cursor = await directory.cursor();
  return async () => {
    const seen = { changed: [] as string[], deleted: [] as string[] };
    for (let more = true; more;) {
      const changes = await directory.changes(cursor, []);
      if (changes.needsTrawl) throw new Error('The cursor was lost.');
      seen.changed.push(...changes.changed.map((entry) => entry.dn));
      seen.deleted.push(...changes.deleted);
      ({ cursor, more } = changes);
    }
    return { changed: [...new Set(seen.changed)].sort(), deleted: seen.deleted };
  };
}
