import type { CodePage } from '../protocol/ebcdic.js';
import type { ErrorName } from '../protocol/errors.js';
import type { Role } from '../protocol/messages.js';
import { AddressList } from '../support/addresses.js';
import { canonicalSerial, type Identity } from './identity.js';

/** A platform, as a core knows it, or a peer, as a gateway does. */
export interface AllowedHolder {
  /** Compared with the certificate's CN without regard to case. */
  readonly name: string;
  readonly addresses: readonly string[];
  readonly key: Uint8Array;
  /** `until` is in milliseconds since 1970. */
  readonly previousKey?: { readonly key: Uint8Array; readonly until: number } | undefined;
  /** Serial numbers, in hexadecimal. */
  readonly revoked?: readonly string[] | undefined;
  /** If set, the only code page that the holder may ask for. */
  readonly codePage?: CodePage | undefined;
  readonly maxConnections?: number | undefined;
}

export interface AccessDenial {
  readonly cause: 'address' | 'certificate' | 'key' | 'limit';
  readonly code: ErrorName;
  readonly text: string;
}

/** Who may connect, from where. It never changes: a reload makes a new one. */
export class AccessList {
  readonly #holders = new Map<string, { holder: AllowedHolder; addresses: AddressList; revoked: Set<string> }>();
  readonly #everyAddress: AddressList;

  constructor(
    /** The one role that is served. */
    readonly role: Role,
    holders: readonly AllowedHolder[],
  ) {
    for (const holder of holders) {
      const revoked = new Set(holder.revoked?.map(canonicalSerial));
      this.#holders.set(holder.name.toUpperCase(), { holder, addresses: new AddressList(holder.addresses), revoked });
    }
    this.#everyAddress = new AddressList(holders.flatMap((holder) => holder.addresses));
  }

  /** Whether the address is on anybody's list. One that is not gets no TLS handshake. */
  knows(address: string): boolean {
    return this.#everyAddress.has(address);
  }

  admit({ role, name, serial }: Identity, address: string): AllowedHolder | AccessDenial {
    if (role !== this.role) {
      return { cause: 'certificate', code: 'WRONG_ROLE', text: `The certificate is a ${role}'s, not a ${this.role}'s` };
    }
    const entry = this.#holders.get(name.toUpperCase());
    if (!entry) return badClient('certificate', `No ${role} named ${name} is configured`);
    if (entry.revoked.has(serial)) return badClient('certificate', `Certificate ${serial} of ${name} is revoked`);
    if (!entry.addresses.has(address)) return badClient('address', `${address} is not an address of ${name}`);
    return entry.holder;
  }
}

/** Why a connection that was greeted under `key` must now end, if it must. */
export function keyDenial(
  { key: current, previousKey }: AllowedHolder,
  key: Uint8Array,
  now: number,
): AccessDenial | undefined {
  if (Buffer.compare(key, current) === 0) return undefined;
  if (!previousKey || Buffer.compare(key, previousKey.key) !== 0) {
    return { cause: 'key', code: 'WRONG_KEY', text: 'The key has been replaced' };
  }
  if (now < previousKey.until) return undefined;
  return { cause: 'key', code: 'KEY_EXPIRED', text: 'The previous key is past its grace period' };
}

function badClient(cause: AccessDenial['cause'], text: string): AccessDenial {
  return { cause, code: 'BAD_CLIENT', text };
}
