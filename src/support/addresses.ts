import { BlockList, isIP } from 'node:net';

export const LOOPBACK_ADDRESSES = ['127.0.0.1', '::1'];

/** A network in IPv6 form. IPv4 is kept as its mapped form, so that either spelling matches the other. */
export interface AddressRange {
  readonly network: string;
  readonly prefix: number;
}

/** Reads an IPv4 or IPv6 address, with or without a CIDR prefix. */
export function parseAddressRange(text: string): AddressRange {
  const [address = '', prefix, ...rest] = text.split('/');
  const family = address.includes('%') ? 0 : isIP(address);
  if (family === 0 || rest.length > 0) throw new RangeError(`"${text}" is not an IPv4 or IPv6 address or CIDR range`);
  const bits = family === 4 ? 32 : 128;
  if (prefix !== undefined && !(/^\d{1,3}$/.test(prefix) && Number(prefix) <= bits)) {
    throw new RangeError(`The prefix of "${text}" is not a number from 0 to ${bits}`);
  }
  return { network: asIpv6(address), prefix: 128 - bits + Number(prefix ?? bits) };
}

export class AddressList {
  readonly #ranges = new BlockList();

  constructor(readonly entries: readonly string[]) {
    for (const { network, prefix } of entries.map(parseAddressRange)) this.#ranges.addSubnet(network, prefix, 'ipv6');
  }

  has(address: string): boolean {
    const withoutZone = address.replace(/%.*/, '');
    return isIP(withoutZone) !== 0 && this.#ranges.check(asIpv6(withoutZone), 'ipv6');
  }
}

/** An address as people write it: a dual-stack socket reports IPv4 peers in the mapped form. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}

/** Where this machine reaches a server that listens on `host`. */
export function loopbackIfWildcard(host: string): string {
  return host === '0.0.0.0' ? '127.0.0.1' : host === '::' ? '::1' : host;
}

function asIpv6(address: string): string {
  return isIP(address) === 4 ? `::ffff:${address}` : address;
}
