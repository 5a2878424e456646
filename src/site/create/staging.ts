// A new site is built in a folder inside its own, and moved up when it is whole. So whatever a kill or a power cut leaves
// is known to be ours, and the next command that claims the folder can remove it.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { FanoutError } from '../../support/errors.js';
import { fileError, syncFolder, writeFileDurably } from '../../support/files.js';
import { Site } from '../../support/site.js';
import { tryLockFile } from '../../support/sqlite.js';
import { readTextFile, splitLines } from '../../support/text.js';

const STAGING = '.unfinished-site';
const LOCK = 'init.lock';
/** Lists what is moved up, in case the move itself is cut off. */
const MOVED = 'moved';

export async function buildInStaging<Result>(site: Site, build: (staged: Site) => Promise<Result>): Promise<Result> {
  const staged = new Site(site.path(STAGING, 'site'));
  try {
    mkdirSync(staged.root, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw fileError('write in', site.root, cause);
  }
  const unlock = lockStaging(site);
  let result: Result;
  try {
    result = await build(staged);
    const marker = basename(site.marker);
    const names = readdirSync(staged.root).filter((name) => name !== marker);
    writeFileDurably(site.path(STAGING, MOVED), names.join('\n'));
    for (const name of [...names, marker]) renameSync(staged.path(name), site.path(name));
  } finally {
    unlock();
  }
  rmSync(site.path(STAGING), { recursive: true });
  syncFolder(site.root);
  return result;
}

/** Throws if a command is still building there. */
export function removeUnfinished(site: Site): void {
  if (!existsSync(site.path(STAGING))) return;
  lockStaging(site)();
  const list = site.path(STAGING, MOVED);
  const moved = existsSync(list) ? splitLines(readTextFile(list)) : [];
  for (const name of [...readdirSync(site.root).filter((each) => moved.includes(each)), STAGING]) {
    rmSync(site.path(name), { recursive: true, force: true });
  }
}

function lockStaging(site: Site): () => void {
  const unlock = tryLockFile(site.path(STAGING, LOCK));
  if (unlock) return unlock;
  throw new FanoutError(`Another "fanout init" is making a site in ${site.root}.`, { mend: 'Wait for it to end.' });
}
