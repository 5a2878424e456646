// A small file system of its own, to fill or to make read-only.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../../../../src/support/errors.js';

const SIZE_MB = 32;

export class Disk {
  readonly #ballast: string;

  constructor(readonly folder: string) {
    execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${SIZE_MB}m,mode=700`, 'tmpfs', folder], { stdio: 'pipe' });
    this.#ballast = join(folder, 'ballast');
  }

  fill() {
    try {
      writeFileSync(this.#ballast, Buffer.alloc(SIZE_MB << 20), { flag: 'a' });
    } catch (error) {
      if (codeOf(error) !== 'ENOSPC') throw error;
    }
  }

  free() {
    rmSync(this.#ballast);
  }

  /** The system refuses 'ro' while a file is open for writing. */
  remount(mode: 'ro' | 'rw') {
    execFileSync('mount', ['-o', `remount,${mode}`, this.folder]);
  }

  unmount() {
    spawnSync('umount', ['--lazy', this.folder]);
  }
}

export function cannotMount() {
  const folder = mkdtempSync(join(tmpdir(), 'fanout-faults-'));
  try {
    new Disk(folder).unmount();
    return undefined;
  } catch {
    return 'this user may not mount a tmpfs';
  } finally {
    rmdirSync(folder);
  }
}
