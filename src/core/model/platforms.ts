import { randomBytes, randomUUID } from 'node:crypto';
import { codePage } from '../../protocol/ebcdic.js';
import { formatKey, generateKey, parseKey, withOddParity } from '../../protocol/keys.js';
import { parseAddressRange } from '../../support/addresses.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../support/ports.js';
import { DAY_SECONDS } from '../../support/time.js';
import type { AllowedHolder } from '../../transport/access.js';
import { canonicalSerial } from '../../transport/identity.js';
import { discardPasswords } from '../journal/parking.js';
import { nameKey } from '../store/keys.js';
import { flag, type PlatformRow } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { blame, checkField, claimName, idOf, ModelError, parseOrRefuse, wholeNumber } from './checks.js';

export interface Platform {
  readonly id: number;
  readonly name: string;
  /** Fixed when the platform is created. */
  readonly set: string;
  readonly setId: number;
  readonly addresses: readonly string[];
  /** If set, the only code page that it may ask for. */
  readonly codePage: string | null;
  readonly key: Uint8Array;
  /** Accepted up to `until`, in milliseconds since 1970, and refused with code 23 after that. */
  readonly previousKey: { readonly key: Uint8Array; readonly until: number } | null;
  readonly replicatePasswords: boolean;
  /** On each core. */
  readonly maxConnections: number;
  /** The serial numbers of its revoked certificates, in hexadecimal. */
  readonly revoked: readonly string[];
}

export type PlatformChanges = Partial<Omit<Platform, 'id' | 'name' | 'set' | 'setId'>>;
export type NewPlatform = Pick<Platform, 'name' | 'set'> & PlatformChanges;

const MAX_CONNECTIONS = 100_000;
const MAX_GRACE_SECONDS = 366 * DAY_SECONDS;
const MAX_DATE_MS = 8.64e15;

export class Platforms {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  list(): Promise<Platform[]> {
    return read(this.#store);
  }

  get(name: string): Promise<Platform> {
    return named(this.#store, name);
  }

  /** Makes a key unless one is given. Its journal begins with the whole population of its set. */
  create({ name, set, ...changes }: NewPlatform): Promise<Platform> {
    return this.#store.write(async (tx) => {
      const { id } = await claimName(tx, 'platforms', name);
      const setId = await idOf(tx, 'platform_sets', set).catch(blame('set'));
      const blank: Platform = {
        ...{ id, name, set, setId, addresses: [], codePage: null, revoked: [] },
        ...{
          key: generateKey(randomBytes),
          previousKey: null,
          replicatePasswords: false,
          maxConnections: DEFAULT_MAX_CONNECTIONS,
        },
      };
      const platform = await save(tx, blank, changes);
      await tx.db
        .insertInto('journals')
        .values({
          platform: id,
          series: randomUUID(),
          last_event: 0,
          sync_position: 0,
          sync_left: 0,
          reached: 0,
          lease: 0,
        })
        .execute();
      return platform;
    });
  }

  update(name: string, changes: PlatformChanges): Promise<Platform> {
    return this.#change(name, () => changes);
  }

  /** The key that was current goes on working for `graceSeconds`. Makes the new key unless one is given. */
  changeKey(
    name: string,
    options: { readonly key?: Uint8Array | undefined; readonly graceSeconds: number },
  ): Promise<Platform> {
    return this.#change(name, (old) => {
      const { key = generateKey(randomBytes), graceSeconds } = options;
      if (withOddParity(key).equals(withOddParity(old.key)))
        throw new ModelError('invalid', 'That is the current key.').inField('key');
      checkField('grace', () => wholeNumber('The grace period, in seconds,', graceSeconds, 0, MAX_GRACE_SECONDS));
      return { key, previousKey: { key: old.key, until: this.#store.clock.now() + graceSeconds * 1000 } };
    });
  }

  revoke(name: string, serial: string): Promise<Platform> {
    return this.#change(name, (old) => ({ revoked: [...old.revoked, serial] }));
  }

  /** Its journal goes with it. The logonids on the platform stay as they are. */
  remove(name: string): Promise<void> {
    return this.#store.write(async (tx) => {
      const id = await idOf(tx, 'platforms', name);
      await tx.db.deleteFrom('events').where('platform', '=', id).execute();
      await tx.db.deleteFrom('platforms').where('id', '=', id).execute();
      await tx.announce('platform_revision');
    });
  }

  #change(name: string, changesTo: (old: Platform) => PlatformChanges): Promise<Platform> {
    return this.#store.write(async (tx) => {
      const old = await named(tx, name);
      const platform = await save(tx, old, changesTo(old));
      if (old.replicatePasswords && !platform.replicatePasswords) await discardPasswords(tx, old.id);
      return platform;
    });
  }
}

export function toHolder(platform: Platform): AllowedHolder {
  const page = platform.codePage === null ? undefined : codePage(platform.codePage);
  return { ...platform, previousKey: platform.previousKey ?? undefined, codePage: page };
}

async function save(tx: Tables, old: Platform, changes: PlatformChanges): Promise<Platform> {
  const { addresses = old.addresses, codePage: page = old.codePage, revoked = old.revoked } = changes;
  const { key = old.key, previousKey = old.previousKey } = changes;
  const { replicatePasswords = old.replicatePasswords, maxConnections = old.maxConnections } = changes;
  for (const address of addresses) checkField('addresses', () => parseOrRefuse(() => parseAddressRange(address)));
  checkField('maxConnections', () => wholeNumber('The most connections', maxConnections, 1, MAX_CONNECTIONS));
  await tx.put('platforms', [
    {
      id: old.id,
      name: old.name,
      name_key: nameKey(old.name),
      set_id: old.setId,
      addresses: JSON.stringify([...new Set(addresses)]),
      code_page: page === null ? null : checkField('codePage', () => parseOrRefuse(() => codePage(page).name)),
      current_key: checkedKey(key),
      previous_key: previousKey && checkedKey(previousKey.key),
      previous_key_until: previousKey && wholeNumber('The end of the grace period', previousKey.until, 0, MAX_DATE_MS),
      replicate_passwords: flag(replicatePasswords),
      max_connections: maxConnections,
      revoked: JSON.stringify([...new Set(revoked.map(checkedSerial))]),
    },
  ]);
  await tx.announce('platform_revision');
  return named(tx, old.name);
}

function checkedKey(key: Uint8Array): string {
  return formatKey(parseOrRefuse(() => parseKey(formatKey(key))));
}

function checkedSerial(serial: string): string {
  if (/^[0-9A-F]{1,64}$/.test(canonicalSerial(serial))) return canonicalSerial(serial);
  throw new ModelError('invalid', "A certificate's serial number is hexadecimal digits, with or without colons.");
}

async function named(tables: Tables, name: string): Promise<Platform> {
  const [platform] = await read(tables, await idOf(tables, 'platforms', name));
  if (!platform) throw new ModelError('missing', `The platform ${name} has just been removed.`);
  return platform;
}

async function read({ db }: Tables, id?: number): Promise<Platform[]> {
  const all = db
    .selectFrom('platforms')
    .innerJoin('platform_sets', 'platform_sets.id', 'set_id')
    .selectAll('platforms')
    .select('platform_sets.name as set')
    .orderBy('platforms.name_key');
  return (await (id === undefined ? all : all.where('platforms.id', '=', id)).execute()).map(describe);
}

function describe(row: PlatformRow & { set: string }): Platform {
  return {
    id: row.id,
    name: row.name,
    set: row.set,
    setId: row.set_id,
    addresses: JSON.parse(row.addresses) as string[],
    codePage: row.code_page,
    key: parseKey(row.current_key),
    previousKey:
      row.previous_key === null ? null : { key: parseKey(row.previous_key), until: row.previous_key_until ?? 0 },
    replicatePasswords: row.replicate_passwords === 1,
    maxConnections: row.max_connections,
    revoked: JSON.parse(row.revoked) as string[],
  };
}
