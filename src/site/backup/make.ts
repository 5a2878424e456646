// Makes a backup of a site, also while it runs. A backup is a tar.gz file: the manifest, then the site's files.
//
// 1. contents.ts lists what goes in.
// 2. All of it is copied to a staging folder beside the target. snapshot.ts copies the databases, as of one moment.
// 3. The manifest is made from the copies: each file's size, SHA-256 and whether it is executable.
// 4. The archive is written in the staging folder, and renamed into place.
//
// The manifest comes first so that read.ts can check each entry as it streams past, and refuse any that is not listed.
import { createHash } from 'node:crypto';
import { copyFileSync, chmodSync, createReadStream, createWriteStream, existsSync, lstatSync } from 'node:fs';
import { mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { isDeepStrictEqual } from 'node:util';
import { createGzip } from 'node:zlib';
import { Pack } from 'tar';
import { FanoutError } from '../../support/errors.js';
import { fileError, syncFolder } from '../../support/files.js';
import { Site, SITE_FORMAT } from '../../support/site.js';
import { systemClock, type Clock } from '../../support/time.js';
import { contentsOf, type BackupContents } from './contents.js';
import { BACKUP_FORMAT, CONTENT_FOLDER, MANIFEST_NAME, type ManifestFile, type BackupManifest } from './manifest.js';
import { copyDatabases } from './snapshot.js';

const MAX_LOG_COPIES = 5;

export interface BackupOptions {
  readonly logs: boolean;
  readonly signal?: AbortSignal;
  readonly clock?: Clock | undefined;
}

export interface Backup {
  readonly file: string;
  readonly manifest: BackupManifest;
  readonly leftOut: BackupContents['leftOut'];
}

/** `target` is a new file, or a folder in which to make one. The file appears whole, or not at all. */
export async function makeBackup(site: Site, target: string, options: BackupOptions): Promise<Backup> {
  const { logs, signal, clock = systemClock } = options;
  const made = new Date(clock.now()).toISOString();
  const isFolder = existsSync(target) && statSync(target).isDirectory();
  const file = isFolder ? resolve(target, `fanout-${made.replace(/[-:]|\.\d+/g, '')}.tar.gz`) : resolve(target);
  let staging: string | undefined;
  try {
    refuseInside(site, file);
    refuseExisting(file);
    const contents = contentsOf(site, { logs });
    staging = mkdtempSync(join(dirname(file), '.fanout-backup-'));
    const files = await stage(site, new Site(join(staging, CONTENT_FOLDER)), contents, signal);
    const { folders, leftOut } = contents;
    const manifest: BackupManifest = { fanoutBackup: BACKUP_FORMAT, siteFormat: SITE_FORMAT, made, folders, files };
    const archive = await pack(staging, manifest, signal);
    refuseExisting(file);
    renameSync(archive, file);
    syncFolder(dirname(file));
    return { file, manifest, leftOut };
  } catch (cause) {
    if (signal?.aborted) throw new FanoutError('Interrupted. No backup was made.');
    throw cause instanceof FanoutError ? cause : fileError('write', file, cause);
  } finally {
    if (staging) rmSync(staging, { recursive: true, force: true });
  }
}

function refuseInside(site: Site, file: string): void {
  if (!(realpathSync(dirname(file)) + sep).startsWith(realpathSync(site.root) + sep)) return;
  throw new FanoutError(`${file} is inside the site, and would be lost with it.`, { mend: 'Name a place outside it.' });
}

function refuseExisting(file: string): void {
  if (!lstatSync(file, { throwIfNoEntry: false })) return;
  throw new FanoutError(`${file} exists already, and is left as it is.`, { mend: 'Name a new file, or a folder.' });
}

/** A log grows while it is read, so the checksums and the archive are both made from a copy. */
async function stage(site: Site, copy: Site, contents: BackupContents, signal?: AbortSignal): Promise<ManifestFile[]> {
  for (const folder of ['', ...contents.folders]) mkdirSync(copy.path(folder), { mode: 0o700 });

  await copyDatabases(site, copy, signal);
  const others = contents.files.filter((path) => !isLog(path));
  for (const path of others) copyFile(site, copy, path);
  // After the heads of the audit trails, so that the trails have every entry that those speak of.
  const logs = contents.files.some(isLog) ? copyLogs(site, copy) : [];
  const files: ManifestFile[] = [];
  for (const path of [...others, ...logs, ...contents.databases]) {
    const { size: bytes, mode } = statSync(copy.path(path));
    const executable = (mode & 0o100) !== 0;
    chmodSync(copy.path(path), executable ? 0o700 : 0o600);
    const hash = createHash('sha256');
    for await (const chunk of createReadStream(copy.path(path), { signal })) hash.update(chunk as Buffer);
    files.push({ path, bytes, sha256: hash.digest('hex'), executable });
  }
  return files;
}

function isLog(path: string): boolean {
  return path.startsWith('logs/');
}

/** Gives their paths. If one is rotated or removed meanwhile, the copies would have a gap, and are made again. */
function copyLogs(site: Site, copy: Site): string[] {
  const list = (): string[] => contentsOf(site, { logs: true }).files.filter(isLog);
  for (let tries = 1; ; tries++) {
    const paths = list();
    const isFinal = (): boolean => tries === MAX_LOG_COPIES || isDeepStrictEqual(paths, list());
    try {
      for (const path of paths) copyFile(site, copy, path);
      if (isFinal()) return paths;
    } catch (error) {
      if (isFinal()) throw error;
    }
  }
}

function copyFile(site: Site, copy: Site, path: string): void {
  try {
    copyFileSync(site.path(path), copy.path(path));
  } catch (cause) {
    throw fileError('copy', site.path(path), cause);
  }
}

async function pack(staging: string, manifest: BackupManifest, signal: AbortSignal | undefined): Promise<string> {
  const archive = join(staging, 'archive');
  writeFileSync(join(staging, MANIFEST_NAME), `${JSON.stringify(manifest, null, 2)}\n`, { mode: 0o600 });
  const entries = new Pack({ cwd: staging, portable: true, strict: true }).add(MANIFEST_NAME);
  for (const { path } of manifest.files) entries.add(`${CONTENT_FOLDER}/${path}`);
  entries.end();
  await pipeline(entries, createGzip(), createWriteStream(archive, { mode: 0o600, flush: true }), { signal });
  return archive;
}
