// Makes a site from a backup: unpacks it, prepares it for a safe start, and only then marks it as a site.
import { appendFileSync, closeSync, fsyncSync, mkdirSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { FanoutError } from '../../support/errors.js';
import { fileError, syncFolder } from '../../support/files.js';
import { Site } from '../../support/site.js';
import { claimFolder } from '../create/folder.js';
import { prepareRestoredSite, type RestoreChanges, type RestoreOptions } from './after-restore.js';
import type { BackupManifest } from './manifest.js';
import { readBackup } from './read.js';

export interface RestoredSite extends RestoreChanges {
  readonly site: Site;
  readonly manifest: BackupManifest;
}

/** Makes the whole site, or nothing. */
export async function restoreSite(
  backup: string,
  folder: string,
  options: RestoreOptions,
  signal?: AbortSignal,
): Promise<RestoredSite> {
  const site = new Site(folder);
  const undo = claimFolder(site);
  try {
    const manifest = await unpack(backup, site, signal);
    const changes = await prepareRestoredSite(site, options);
    signal?.throwIfAborted();
    // Last, so that a folder left by a crash is never taken for a site.
    renameSync(unpackedPath(site, 'site.json'), site.marker);
    syncFolder(site.root);
    return { site: Site.open(folder), manifest, ...changes };
  } catch (error) {
    undo();
    throw signal?.aborted ? new FanoutError('Interrupted. Nothing was restored.') : error;
  }
}

async function unpack(backup: string, site: Site, signal: AbortSignal | undefined): Promise<BackupManifest> {
  const write = (path: string, work: (place: string) => unknown): void => {
    try {
      work(unpackedPath(site, path));
    } catch (cause) {
      throw fileError('write', site.path(path), cause);
    }
  };
  const begin = ({ folders, files }: BackupManifest): void => {
    for (const path of folders) write(path, (place) => mkdirSync(place, { mode: 0o700 }));
    for (const { path, executable } of files) {
      write(path, (place) => writeFileSync(place, '', { flag: 'wx', mode: executable ? 0o700 : 0o600 }));
    }
  };
  const manifest = await readBackup(
    backup,
    { begin, append: ({ path }, bytes) => write(path, (place) => appendFileSync(place, bytes)) },
    signal,
  );
  for (const { path } of manifest.files) write(path, syncFile);
  for (const path of manifest.folders) write(path, syncFolder);
  return manifest;
}

/** site.json has another name until the restore is complete. */
function unpackedPath(site: Site, path: string): string {
  return site.path(path) === site.marker ? `${site.marker}.unfinished` : site.path(path);
}

function syncFile(path: string): void {
  const descriptor = openSync(path, 'r+');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
