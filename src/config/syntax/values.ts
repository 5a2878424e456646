// Readers for the kinds of operand. Each gives one spelling for all that mean the same.
import { isIP, SocketAddress } from 'node:net';
import type { OperandReader } from './operands.js';

/** A timer of Node cannot wait much longer. */
const MAX_SECONDS = 2_000_000;
const HOST_NAME = /^(?=.{1,253}$)(?:\w(?:[\w-]*\w)?\.)*(?!\d+\.?$)\w(?:[\w-]*\w)?\.?$/;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:T(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,3})?)?(?:Z|[+-]\d\d:\d\d))?$/;

export const asWritten: OperandReader<string> = (text) => text;

export function wholeNumber(min: number, max: number): OperandReader<number> {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new RangeError(`This must be a whole number from ${min} to ${max}`);
  };
}

/** Seconds as written, milliseconds as read. */
export function secondsFrom(min: number): OperandReader<number> {
  return (text) => {
    const seconds = /^\d+(?:\.\d{1,3})?$/.test(text) ? Number(text) : NaN;
    if (seconds >= min && seconds <= MAX_SECONDS) return Math.round(seconds * 1000);
    throw new RangeError(`This must be a number of seconds from ${min} to ${MAX_SECONDS}, such as 30 or 0.5`);
  };
}

export const seconds = secondsFrom(0.001);

export function showSeconds(milliseconds: number): string {
  return String(milliseconds / 1000);
}

export function oneOf<const T extends string>(...choices: T[]): OperandReader<T> {
  return (text) => {
    const choice = choices.find((each) => each.toUpperCase() === text.toUpperCase());
    if (choice === undefined) throw new RangeError(`This must be one of ${choices.join(', ')}`);
    return choice;
  };
}

export function matching(pattern: RegExp, expected: string): OperandReader<string> {
  return (text) => {
    if (!pattern.test(text)) throw new RangeError(`This must be ${expected}`);
    return text;
  };
}

export const logonid: OperandReader<string> = (text) => {
  const expected = 'a logonid: 1 to 8 of A-Z, 0-9, #, $ and @, and no digit first';
  return matching(/^[A-Z#$@][A-Z0-9#$@]{0,7}$/i, expected)(text).toUpperCase();
};

export const host: OperandReader<string> = (text) => {
  const address = /^\[(.*:.*)\]$/.exec(text)?.[1] ?? text;
  if (isIP(address)) return canonicalAddress(address);
  if (HOST_NAME.test(text)) return text.toLowerCase();
  if (/^(?:[^:]+|\[.*\]):\d+$/.test(text)) throw new RangeError('Give the port as PORT n, not after a colon');
  throw new RangeError('This must be a host name, or an IPv4 or IPv6 address');
};

/** IPv6 has many spellings of one address. One with a zone, as in fe80::1%eth0, stays as it is. */
export function canonicalAddress(address: string): string {
  if (isIP(address) !== 6 || address.includes('%')) return address;
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

/** Milliseconds since 1970. A time needs its zone, since the member may be read in another. */
export const isoTime: OperandReader<number> = (text) => {
  const upper = text.toUpperCase();
  const day = ISO_TIME.exec(upper)?.[1];
  const time = Date.parse(upper);
  // Date.parse takes February 30 for a day in March.
  if (day && !Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
  throw new RangeError('This must be a date, or a time with its zone, such as 2030-01-31 or 2030-01-31T18:00:00Z');
};

export function showTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace('.000Z', 'Z');
}

export const httpsUrl: OperandReader<string> = (text) => {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'https:') throw new RangeError('This must be a URL that begins with https://');
  if (url.username || url.password || url.search || url.hash) {
    throw new RangeError('The URL must have no user, password, query or fragment');
  }
  return url.origin + url.pathname.replace(/(?<!\/)\/+$/, '');
};

export const serialNumber: OperandReader<string> = (text) => {
  const digits = matching(/^[0-9A-F]+(?::[0-9A-F]+)*$/i, "a certificate's serial number, in hexadecimal")(text);
  return digits
    .replaceAll(':', '')
    .replace(/^0+(?=.)/, '')
    .toUpperCase();
};
