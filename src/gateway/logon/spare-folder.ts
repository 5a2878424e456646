// Empty files that must outlast a restart while the site's own disk takes no change at all. They go where `data/spare`
// leads, or else into a folder under /var/tmp, which is kept over a reboot.
import { hash } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync, realpathSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf } from '../../support/errors.js';
import { fileError, syncFolder } from '../../support/files.js';
import type { Site } from '../../support/site.js';

const DEFAULT_PARENT = '/var/tmp';

export class SpareFolder {
  readonly path: string;
  readonly #siteOwner: number;

  /** It only reads. */
  constructor(site: Site) {
    const link = site.path('data', 'spare');
    const parent = lstatSync(link, { throwIfNoEntry: false }) ? link : DEFAULT_PARENT;
    // Several sites can share the parent, and a site that is copied to a new disk keeps its path.
    this.path = join(parent, `fanout-${hash('sha256', realpathSync(site.root)).slice(0, 16)}`);
    this.#siteOwner = statSync(site.root).uid;
  }

  names(): string[] {
    try {
      return this.#isOurs() ? readdirSync(this.path) : [];
    } catch (cause) {
      if (codeOf(cause) === 'ENOENT') return [];
      throw fileError('read', this.path, cause);
    }
  }

  /** Gives whether the file was made, durably. */
  add(name: string): boolean {
    try {
      mkdirSync(this.path, { mode: 0o700, recursive: true });
      if (!this.#isOurs()) return false;
      writeFileSync(join(this.path, name), '', { mode: 0o600 });
      for (const folder of [this.path, dirname(this.path)]) syncFolder(folder);
      return true;
    } catch {
      return false;
    }
  }

  /** The folder goes with its last file. */
  remove(name: string): void {
    try {
      if (!this.#isOurs()) return;
      rmSync(join(this.path, name), { force: true });
      rmdirSync(this.path);
    } catch {
      // There are other files, or this one stays behind.
    }
  }

  /** Anybody may make a folder in /var/tmp, and a planted note could give a logonid away. */
  #isOurs(): boolean {
    const stats = lstatSync(this.path, { throwIfNoEntry: false });
    return (
      stats !== undefined &&
      stats.isDirectory() &&
      [0, this.#siteOwner, process.geteuid?.()].includes(stats.uid) &&
      !(stats.mode & 0o022)
    );
  }
}
