import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { create, extract } from 'tar';
import { beforeAll, describe, expect, it } from 'vitest';
import { makeBackup } from '../../../src/site/backup/make.js';
import { readBackup } from '../../../src/site/backup/read.js';
import { restoreSite } from '../../../src/site/backup/restore.js';
import { createSite } from '../../../src/site/create/create-site.js';
import { FanoutError } from '../../../src/support/errors.js';
import type { Site } from '../../../src/support/site.js';
import { fanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';

const newSite = async () =>
  (await createSite({ folder: scratch(), port: 3451, users: { bytes: Buffer.alloc(0), source: 'none' } })).site;

let site: Site;
let backup: string;
beforeAll(async () => {
  site = await newSite();
  backup = (await makeBackup(site, scratch(), { logs: true })).file;
});

function fileOf(bytes: Uint8Array | string) {
  const file = join(scratch(), 'backup.tar.gz');
  writeFileSync(file, bytes);
  return file;
}

/** Unpacks the backup, lets `edit` change its manifest and its site, and packs it again. */
function edited(edit: (manifest, path: (name: string) => string) => unknown) {
  const cwd = scratch();
  extract({ file: backup, cwd, sync: true });
  const manifest = JSON.parse(readFileSync(join(cwd, 'backup.json'), 'utf8'));
  edit(manifest, (name) => join(cwd, 'site', name));
  writeFileSync(join(cwd, 'backup.json'), JSON.stringify(manifest));
  const file = fileOf('');
  create({ file, cwd, gzip: true, sync: true }, ['backup.json', 'site']);
  return file;
}

const laterSchema = (name: string) => () =>
  edited((manifest, path) => {
    const database = new Database(path(name));
    database.pragma('user_version = 99');
    database.close();
    const sha256 = createHash('sha256')
      .update(readFileSync(path(name)))
      .digest('hex');
    Object.assign(
      manifest.files.find((file) => file.path === name),
      { sha256 },
    );
  });

const flipped = (bytes: Buffer, at: number) => bytes.map((byte, index) => (index === at ? byte ^ 0x10 : byte));

const FAULTS: [string, () => string, RegExp][] = [
  ['no file', () => join(scratch(), 'none'), /Cannot read .* no such file/],
  ['a folder', scratch, /it is a folder/],
  ['text', () => fileOf('hello, this is no backup'), /is not a backup/],
  ['another gzip file', () => fileOf(gzipSync('hello'.repeat(500))), /is not a backup/],
  ['a file cut short', () => fileOf(readFileSync(backup).subarray(0, -5)), /cut short/],
  ['a later backup format', () => edited((manifest) => (manifest.fanoutBackup = 2)), /backup format 2; .* knows 1/],
  ['a later site format', () => edited((manifest) => (manifest.siteFormat = 3)), /site format 3/],
  ['a later acf2.db', laterSchema('data/acf2.db'), /schema version 99/],
  ['a later directory.db', laterSchema('data/directory.db'), /schema version 99/],
  ['a longer file', () => edited((_, path) => appendFileSync(path('ASAMCONF'), '*')), /ASAMCONF has \d+ bytes/],
  [
    'a changed file',
    () => edited((_, path) => writeFileSync(path('certs/ca.key'), flipped(readFileSync(path('certs/ca.key')), 40))),
    /certs\/ca.key does not match its checksum/,
  ],
  ['a missing file', () => edited((_, path) => rmSync(path('data/core.db'))), /data\/core.db is missing/],
  ['an unlisted file', () => edited((_, path) => writeFileSync(path('extra'), '')), /extra is not a file that/],
  [
    'a link in place of a file',
    () => edited((_, path) => [rmSync(path('ASAMCONF')), symlinkSync('core.json', path('ASAMCONF'))]),
    /ASAMCONF is not a file that/,
  ],
  ...['../outside', 'certs/../../outside', '..\\outside', 'C:outside'].flatMap((path): typeof FAULTS => [
    [`the file ${path}`, () => edited((manifest) => (manifest.files[0].path = path)), /leads out of the site/],
    [`the folder ${path}`, () => edited((manifest) => manifest.folders.push(path)), /leads out of the site/],
  ]),
  ['an absolute path', () => edited((manifest) => manifest.folders.push(join(scratch(), 'x'))), /leads out of/],
];

describe('a restore', () => {
  it.for(FAULTS)('names %s, and leaves nothing', async ([, make, message]) => {
    const parent = scratch();
    await expect(restoreSite(make(), join(parent, 'site'), {})).rejects.toThrow(message);
    expect(readdirSync(parent)).toEqual([]);
  });

  it('notices a changed bit anywhere after the gzip header', async () => {
    const [bytes, file] = [readFileSync(backup), fileOf('')];
    const whole = await readBackup(backup);
    let refused = 0;
    for (let at = 10; at < bytes.length; at += Math.ceil(bytes.length / 60)) {
      writeFileSync(file, flipped(bytes, at));
      const outcome = await readBackup(file).catch((error) => error);
      // Deflate has more than one way to say the same.
      if (outcome instanceof FanoutError) refused++;
      else expect(outcome).toEqual(whole);
    }
    expect(refused).toBeGreaterThan(50);
  });

  it('takes a backup that was packed again, and leaves nothing if it is interrupted', async () => {
    const folder = scratch();
    await expect(restoreSite(backup, folder, {}, AbortSignal.abort())).rejects.toThrow('Interrupted');
    await restoreSite(
      edited(() => {}),
      folder,
      {},
    );
    expect(existsSync(join(folder, 'site.json'))).toBe(true);
  });

  it('never writes over a site, and --check writes nothing', async () => {
    expect(await fanout(['restore', backup, '--site', site.root])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('a site already'),
    });
    const cwd = scratch();
    expect((await fanout(['restore', '--check', backup], { cwd })).stdout).toContain('is whole');
    expect(readdirSync(cwd)).toEqual([]);
  });
});

describe('a backup', () => {
  it('never replaces a file, nor goes into the site', async () => {
    await expect(makeBackup(site, backup, { logs: true })).rejects.toThrow('exists already');
    await expect(makeBackup(site, site.path('logs'), { logs: true })).rejects.toThrow('inside the site');
    expect(readdirSync(dirname(backup))).toHaveLength(1);
  });

  it('leaves out the logs if asked to', async () => {
    writeFileSync(site.log('core'), 'a line\n');
    for (const logs of [true, false]) {
      const { manifest } = await makeBackup(site, scratch(), { logs });
      expect(manifest.files.some(({ path }) => path === 'logs/core.log')).toBe(logs);
      expect(manifest.folders).toContain('logs');
    }
  });

  it('names a damaged database, and leaves nothing, as it does when interrupted', async () => {
    const [broken, folder] = [await newSite(), scratch()];
    await expect(makeBackup(broken, folder, { logs: true, signal: AbortSignal.abort() })).rejects.toThrow(
      'Interrupted',
    );
    const bytes = readFileSync(broken.database('acf2'));
    writeFileSync(broken.database('acf2'), bytes.fill(0xff, 4096, 8192));
    await expect(makeBackup(broken, folder, { logs: true })).rejects.toThrow(/acf2\.db: .*(damaged|malformed)/);
    expect(readdirSync(folder)).toEqual([]);
  });
});
