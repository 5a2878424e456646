// Which of a site's files a backup takes.
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { codeOf } from '../../support/errors.js';
import { fileError } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import { isInnerPath } from './manifest.js';
import { DATABASES } from './snapshot.js';

export interface BackupContents {
  /** Parents first. */
  readonly folders: string[];
  readonly files: string[];
  readonly databases: string[];
  /** What is left out, though the site's owner might expect it in the backup. */
  readonly leftOut: { readonly path: string; readonly reason: string }[];
}

const DATABASE = new RegExp(`^data/(?:${DATABASES.join('|')})\\.db(-wal|-shm|-journal)?$`);
/** What belongs to a running process: its socket, its locks, its room to start in, and a file that it is about to rename. */
const TRANSIENT = /^run$|^data\/zosmf\.lock|^data\/\w+\.reserve$|\.[0-9a-f]{12}\.tmp$/;

/** Links are followed, since a site may keep its data or its certificates on another disk. */
export function contentsOf(site: Site, { logs }: { readonly logs: boolean }): BackupContents {
  const contents: BackupContents = { folders: [], files: [], databases: [], leftOut: [] };
  const leaveOut = (path: string, reason: string): void => void contents.leftOut.push({ path, reason });

  const visit = (path: string, above: readonly string[]): void => {
    if (TRANSIENT.test(path) || DATABASE.exec(path)?.[1]) return;
    if (path === 'initial-passwords.txt') return leaveOut(path, 'it holds passwords in the clear');
    if (path === 'data/spare')
      return leaveOut(path, 'it leads to another disk, so make the link again after a restore');
    if (!isInnerPath(path)) return leaveOut(path, 'its name cannot be restored on every system');
    try {
      const stats = statSync(site.path(path));
      if (stats.isFile()) return void (DATABASE.test(path) ? contents.databases : contents.files).push(path);
      if (!stats.isDirectory()) return leaveOut(path, 'it is neither a file nor a folder');
      const real = realpathSync(site.path(path));
      if (above.includes(real)) return leaveOut(path, 'it is a link to a folder that holds it');
      contents.folders.push(path);
      if (path === 'logs' && !logs) return;
      for (const name of readdirSync(real).sort()) visit(`${path}/${name}`, [...above, real]);
    } catch (cause) {
      if (['ENOENT', 'ELOOP'].includes(codeOf(cause) ?? '')) return leaveOut(path, 'it leads nowhere');
      throw codeOf(cause) ? fileError('read', site.path(path), cause) : cause;
    }
  };
  for (const name of readdirSync(site.root).sort()) visit(name, [realpathSync(site.root)]);
  return contents;
}
