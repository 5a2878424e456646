// Why the cores are turning platforms away, in words, with what to do about it.
import { AddressList } from '../../../support/addresses.js';
import { printable } from '../../../support/errors.js';
import type { Platform } from '../../model/platforms.js';
import { nameKey } from '../../store/keys.js';
import { liveCores, type ArrivalRefusal, type PlatformArrival } from '../../store/presence.js';
import type { Tables } from '../../store/store.js';

export interface PlatformRefusal {
  readonly at: number;
  /** The core that refused. */
  readonly core: string;
  readonly address: string;
  /** The name in its certificate. Null if it got no further than its address, or the name cannot be believed. */
  readonly name: string | null;
  readonly cause: ArrivalRefusal['cause'];
  readonly reason: string;
  readonly fix: string;
}

const ENROL_AGAIN = 'Enrol it again with a token and "fanout setcert".';
const UNKNOWN_ISSUER = ["Its certificate is not from this site's CA", ENROL_AGAIN] as const;

/** By OpenSSL's code, which ends the text of a certificate that does not verify. */
const CERTIFICATE_FAULTS = new Map<string, readonly [reason: string, fix: string]>([
  ['CERT_HAS_EXPIRED', ['Its certificate has expired', ENROL_AGAIN]],
  ['CERT_NOT_YET_VALID', ['Its certificate is not valid yet', 'Check the clocks of the cores.']],
  ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', UNKNOWN_ISSUER],
  ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', UNKNOWN_ISSUER],
  ['SELF_SIGNED_CERT_IN_CHAIN', UNKNOWN_ISSUER],
  ['DEPTH_ZERO_SELF_SIGNED_CERT', UNKNOWN_ISSUER],
  ['CERT_SIGNATURE_FAILURE', UNKNOWN_ISSUER],
]);

/** The refusals of every running core that no core has followed with an admission. */
export class StandingRefusals {
  private constructor(
    /** The latest first, and one for each platform or stranger. */
    private readonly all: readonly PlatformRefusal[],
    private readonly platforms: ReadonlySet<string>,
  ) {}

  static async read(tables: Tables, platforms: readonly Platform[]): Promise<StandingRefusals> {
    const known = new Set(platforms.map(({ name }) => nameKey(name)));
    const arrivals = (await liveCores(tables))
      .flatMap((core) => (JSON.parse(core.arrivals) as PlatformArrival[]).map((one) => ({ ...one, core: core.name })))
      .sort((a, b) => b.at - a.at);
    const settled = new Set<string>();
    const standing: PlatformRefusal[] = [];
    for (const { at, core, address, name = null, refusal } of arrivals) {
      const who = name === null ? `address ${address}` : `name ${nameKey(name)}`;
      if (refusal && !settled.has(who)) {
        const [reason, fix] = explain(refusal, name === null ? undefined : known.has(nameKey(name)));
        standing.push({ at, core, address, name, cause: refusal.cause, reason: `${printable(reason)}.`, fix });
      }
      // Whoever has given a name from this address has got past what stopped a nameless connection from it.
      settled.add(who).add(`address ${address}`);
    }
    // A platform whose address is taken off its list is refused by name once, and then before it can give one.
    const named = new Set(
      standing.filter(({ name, cause }) => name !== null && cause === 'address').map(({ address }) => address),
    );
    return new StandingRefusals(
      standing.filter(({ name, address }) => name !== null || !named.has(address)),
      known,
    );
  }

  of(platform: string): PlatformRefusal | null {
    return this.all.find(({ name }) => name !== null && nameKey(name) === nameKey(platform)) ?? null;
  }

  /** A nameless one that may be this platform's: from one of its addresses, or else from an address that nobody has. */
  possiblyOf({ addresses }: Platform): PlatformRefusal | null {
    const [nameless, own] = [this.all.filter(({ name }) => name === null), new AddressList(addresses)];
    return (
      nameless.find(({ address }) => own.has(address)) ?? nameless.find(({ cause }) => cause === 'address') ?? null
    );
  }

  /** Those that name no platform of the site. */
  get strangers(): PlatformRefusal[] {
    return this.all.filter(({ name }) => name === null || !this.platforms.has(nameKey(name)));
  }
}

/** `isPlatform` is undefined for a connection that gave no name. */
function explain({ cause, code, text }: ArrivalRefusal, isPlatform: boolean | undefined): readonly [string, string] {
  switch (cause) {
    case 'address':
      return [
        isPlatform === undefined ? "The address is on no platform's list" : text,
        "If that is the platform's machine, add the address to the platform.",
      ];
    case 'key':
      return [
        code === 'KEY_EXPIRED'
          ? 'It uses the previous key, whose grace period is over'
          : "Its KEY is not the platform's key",
        "Put the platform's key in its members, ASCPRMxx and ASAMCONF.",
      ];
    case 'certificate': {
      const fault = CERTIFICATE_FAULTS.get(text.slice(text.lastIndexOf(' ') + 1));
      if (fault) return fault;
      if (isPlatform === undefined) return [text, "If that is a platform, see that it trusts this core's certificate."];
      const isUnknown = !isPlatform && code === 'BAD_CLIENT';
      return [text, isUnknown ? 'Add the platform and enrol it, or stop its gateway.' : ENROL_AGAIN];
    }
    case 'limit':
      return [
        text,
        code === 'TOO_MANY_CONNECTIONS'
          ? "Raise the platform's most connections, or find what holds them."
          : 'Check the network between it and the core.',
      ];
    case 'protocol':
      return [
        text,
        code === 'UNSUPPORTED_CODE_PAGE'
          ? 'Give the platform and its members the same code page.'
          : 'Try it with "fanout conform".',
      ];
  }
}
