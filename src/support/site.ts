import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FanoutError } from './errors.js';
import { readTextFile } from './text.js';

export const SITE_FORMAT = 1;

/** Each has a log and an audit trail. The Receiver's are for `fanout receiver`: inside the gateway it uses the gateway's. */
export const SITE_PARTS = ['core', 'gateway', 'receiver'] as const;
export type SitePart = (typeof SITE_PARTS)[number];

export interface CredentialFiles {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

/** Where a site keeps each of its files. */
export class Site {
  readonly root: string;

  constructor(folder: string) {
    this.root = resolve(folder);
  }

  /** A site that exists, in a format that this release knows. */
  static open(folder: string): Site {
    const site = new Site(folder);
    if (!existsSync(site.marker)) {
      throw new FanoutError(`${site.root} is not a site: it has no site.json.`, {
        mend: 'Make one with "fanout init", or name one with --site DIR or FANOUT_SITE.',
      });
    }
    const format = /"format"\s*:\s*(\d+)/.exec(readTextFile(site.marker))?.[1];
    if (Number(format) !== SITE_FORMAT) {
      throw new FanoutError(`${site.marker} gives format ${format ?? 'none'}; this release knows ${SITE_FORMAT}.`, {
        mend: 'Upgrade fanout, or restore the file from a backup.',
      });
    }
    return site;
  }

  path(...parts: string[]): string {
    return resolve(this.root, ...parts);
  }

  get marker(): string {
    return this.path('site.json');
  }

  /** The library of ASCPRMxx members. */
  get ascparms(): string {
    return this.path('ASCPARMS');
  }

  get asamconf(): string {
    return this.path('ASAMCONF');
  }

  get coreSettings(): string {
    return this.path('core.json');
  }

  get caKey(): string {
    return this.path('certs', 'ca.key');
  }

  credentials(holder: 'core' | 'platform' | 'client'): CredentialFiles {
    const certs = this.path('certs');
    return { ca: join(certs, 'ca.pem'), cert: join(certs, `${holder}.pem`), key: join(certs, `${holder}.key`) };
  }

  database(name: 'acf2' | 'core' | 'directory'): string {
    return this.path('data', `${name}.db`);
  }

  log(name: SitePart | `${SitePart}-audit`): string {
    return this.path('logs', `${name}.log`);
  }
}
