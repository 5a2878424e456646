// The quick tier's global set-up. Its tests make and remove hundreds of sites, and on a disk each commit is a wait.
import { accessSync, constants, mkdtempSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const MEMORY = '/dev/shm';
/** A container may have as little as 64 MB there, which the sites of one file can fill. */
const MIN_FREE_BYTES = 2 ** 30;

/** Puts the temporary folders of this run in memory, where the system has a place for that. */
export default function setUp() {
  let folder: string | undefined;
  const remove = () => void (folder && rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  try {
    folder = mkdtempSync(join(MEMORY, 'fanout-'));
    // Some tests run scripts of their own, which a mount with noexec refuses.
    writeFileSync(join(folder, 'script'), '', { mode: 0o700 });
    accessSync(join(folder, 'script'), constants.X_OK);
    const { bavail, bsize } = statfsSync(folder);
    if (bavail * bsize >= MIN_FREE_BYTES) process.env.TMPDIR = folder;
  } catch {
    // The usual temporary folder serves as well, only slower.
  }
  return remove;
}
