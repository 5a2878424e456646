// A kit is a folder with a target file, and all that an implementer loads to match it.
import { chmodSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { makeFolderForNew, writeFileDurably } from '../../support/files.js';
import { TestAuthority } from '../target/certificates.js';
import { readTarget, type TargetHolder, type ConformanceTarget } from '../target/target-file.js';
import { logonidsAsDeck, usersAsLdif } from './load-files.js';
import { newPopulation, newTargetFile } from './population.js';
import { sampleHooks } from './sample-hooks.js';

export const KIT_FILES = {
  'target.json': 'where the target is, and what the suite may do to it',
  'population.json': 'the holders, keys and users below, for the suite',
  hooks: 'samples of the programs that some cases need',
  'ca.pem': 'the CA to trust',
  'ca.key': 'its key, with which the suite makes its own certificates',
  'server.pem': "a core's certificate",
  'server.key': 'its key',
  'platform.pem': "a gateway's or platform's certificate",
  'platform.key': 'its key',
  'holders.txt': 'the platforms of a core, or the peers of a gateway, with their DES keys',
  'users.ldif': 'the users and groups of the directory',
  'logonids.acf': "the logonids of a gateway's security system",
} as const;

export type KitFile = keyof typeof KIT_FILES;

export function allHolders({ holders: { feeds, ...named } }: ConformanceTarget): TargetHolder[] {
  return [...Object.values(named).flatMap((holder) => holder ?? []), ...feeds];
}

/** Gives the path of the target file. */
export async function writeKit(folder: string, port?: number): Promise<string> {
  const mend = 'Name another folder. A new kit has new keys, which the target would have to load again.';
  makeFolderForNew(folder, Object.keys(KIT_FILES), mend);
  mkdirSync(join(folder, 'hooks'), { mode: 0o700 });
  const write = (name: KitFile, content: string): void => writeFileDurably(join(folder, name), content);
  const population = newPopulation();
  const authority = await TestAuthority.create();
  const pairs = {
    ca: authority.credentials,
    server: await authority.issue({ subject: 'OU=core, CN=CORE' }),
    platform: await authority.issue({ subject: `OU=platform, CN=${population.holders.main.name}` }),
  };
  for (const name of ['ca', 'server', 'platform'] as const) {
    write(`${name}.pem`, pairs[name].cert);
    write(`${name}.key`, pairs[name].key);
  }
  write('target.json', `${JSON.stringify(newTargetFile(port), null, 2)}\n`);
  write('population.json', `${JSON.stringify(population, null, 2)}\n`);
  const path = join(folder, 'target.json');
  const target = readTarget(path);
  write('holders.txt', holdersAsTable(target));
  write('users.ldif', usersAsLdif(target));
  write('logonids.acf', logonidsAsDeck(target));
  for (const [name, script] of Object.entries(sampleHooks(target))) {
    const sample = join(folder, 'hooks', `${name}.sample`);
    writeFileDurably(sample, script);
    chmodSync(sample, 0o700);
  }
  return path;
}

function holdersAsTable(target: ConformanceTarget): string {
  const row = (name: string, key: string, addresses: string, more: string): string =>
    `${name.padEnd(10)}${key.padEnd(18)}${addresses.padEnd(18)}${more}`.trimEnd();
  const rows = allHolders(target).map(({ name, key, addresses, previousKey, maxConnections, revokedSerial }) => {
    const more = [
      previousKey && `previous key ${previousKey.key} until ${previousKey.until}`,
      maxConnections && `at most ${maxConnections} connections`,
      revokedSerial && `the certificate with serial number ${revokedSerial} is revoked`,
    ];
    return row(name, key, addresses.join(','), more.filter(Boolean).join('; '));
  });
  return [row('HOLDER', 'KEY', 'ADDRESSES', 'ALSO'), ...rows, ''].join('\n');
}
