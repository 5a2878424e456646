// The run's own way into one slapd, which passes no relay and none of the product.
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Client } from 'ldapts';
import { BASE, ROOT, type Slapd } from '../../../harness/slapd.js';

/** A person's employeeNumber is the version of the account. */
const ATTRIBUTES = ['entryUUID', 'entryCSN', 'uid', 'userPassword', 'employeeNumber'] as const;
export type ReplicaEntry = Record<(typeof ATTRIBUTES)[number], string>;

export class Replica {
  readonly #slapd: Slapd;
  #bound: { readonly pid: number; readonly client: Promise<Client> } | undefined;

  constructor(slapd: Slapd) {
    this.#slapd = slapd;
  }

  /** A new one for each life of the server, since the library would dial again with no bind. */
  client() {
    if (this.#bound?.pid !== this.#slapd.pid()) {
      void this.close();
      const client = new Client({ url: this.#slapd.ldapsUrl, tlsOptions: { ca: readFileSync(this.#slapd.caFile) } });
      const bound = client.bind(ROOT.dn, ROOT.password).then(() => client);
      bound.catch(() => (this.#bound = undefined));
      this.#bound = { pid: this.#slapd.pid(), client: bound };
    }
    return this.#bound.client;
  }

  /** Users and groups. Undefined if the server does not answer. */
  async read(filter = '(|(uid=*)(member=*))') {
    try {
      const { searchEntries } = await (await this.client()).search(BASE, { filter, attributes: [...ATTRIBUTES] });
      return searchEntries.length > 0 ? (searchEntries as unknown as ReplicaEntry[]) : undefined;
    } catch {
      void this.close();
      return undefined;
    }
  }

  async close() {
    const bound = this.#bound;
    this.#bound = undefined;
    await bound?.client.then((client) => client.unbind()).catch(() => {});
  }
}

/** slapd hashes the passwords that are changed, and keeps those that are added as they are. */
export function isPassword(stored: string, password: string) {
  if (!stored.startsWith('{SSHA}')) return stored === password;
  const bytes = Buffer.from(stored.slice('{SSHA}'.length), 'base64');
  const salted = Buffer.concat([Buffer.from(password), bytes.subarray(20)]);
  return hash('sha1', salted, 'buffer').equals(bytes.subarray(0, 20));
}
