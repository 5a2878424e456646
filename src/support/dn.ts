// Distinguished names: the LDAP form of RFC 4514, and eDirectory's dotted form.
import { FanoutError, printable } from './errors.js';

export class InvalidDnError extends FanoutError {}

export interface Assertion {
  readonly type: string;
  readonly value: string;
}

/** One level of a name. Nearly always it has a single assertion. */
export type Rdn = readonly Assertion[];

const TYPE = /^(?:[A-Za-z][A-Za-z0-9-]*|\d+(?:\.\d+)+)$/;
/** Needs no parsing: no escape, quote, second assertion, blank to trim or letter beyond ASCII. */
const PLAIN = /^[a-z]+=[\w.@$-]+(?: [\w.@$-]+)*(?:,[a-z]+=[\w.@$-]+(?: [\w.@$-]+)*)*$/i;
const DOTTED_TYPE = /\.(?:cn|uid|ou|o|dc|c|l|st)=/i;
const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The levels of a DN in LDAP form, leaf first. */
export function parseDn(dn: string): Rdn[] {
  if (dn.trim() === '') return [];
  return split(dn, ',;').map((rdn) => split(rdn, '+').map((assertion) => parseAssertion(assertion, dn)));
}

export function formatDn(rdns: readonly Rdn[]): string {
  return rdns.map((rdn) => rdn.map(({ type, value }) => `${type}=${escapeDnValue(value)}`).join('+')).join(',');
}

/** Hexadecimal escapes leave no comma in a value, so the levels of the result can be found without parsing. */
export function escapeDnValue(value: string): string {
  return value.replace(/^[ #]| $|[,+"\\<>;=\p{Cc}]/gu, (character) =>
    Buffer.from(character).toString('hex').replace(/../g, '\\$&'),
  );
}

/** One spelling for all the ways to write a DN in LDAP form. Throws `InvalidDnError`. */
export function normaliseDn(dn: string): string {
  if (PLAIN.test(dn)) return dn.toLowerCase();
  const fold = ({ type, value }: Assertion): string => `${type.toLowerCase()}=${escapeDnValue(foldValue(value))}`;
  return parseDn(dn)
    .map((rdn) => rdn.map(fold).sort().join('+'))
    .join(',');
}

/** For DNs from outside, where one that is malformed simply names nothing. */
export function tryNormaliseDn(dn: string): string | undefined {
  try {
    return normaliseDn(dn);
  } catch (error) {
    if (error instanceof InvalidDnError) return undefined;
    throw error;
  }
}

/** Case and repeated blanks do not count in a name. */
export function foldValue(value: string): string {
  return value.normalize('NFKC').toLowerCase().normalize('NFKC').replace(/ +/g, ' ').trim();
}

/** 0 if `dn` is directly in `container`, 1 if a level further down; undefined if not below it. Both are normalised. */
export function depthBelow(container: string, dn: string): number | undefined {
  if (container === '') return dn === '' ? undefined : dn.split(',').length - 1;
  return dn.endsWith(`,${container}`) ? dn.slice(0, -container.length - 1).split(',').length - 1 : undefined;
}

/** Both are normalised. */
export function isAtOrBelow(container: string, dn: string): boolean {
  return dn === container || dn.endsWith(`,${container}`);
}

/** `cn=Ann,ou=Sales,o=Acme` is `.Ann.Sales.Acme`, or with types `.cn=Ann.ou=Sales.o=Acme`. */
export function toDotted(dn: string, options: { readonly typed?: boolean } = {}): string {
  const show = ({ type, value }: Assertion): string =>
    (options.typed ? `${type}=` : '') + value.replace(/[.=+\\]/g, '\\$&');
  return parseDn(dn)
    .map((rdn) => `.${rdn.map(show).join('+')}`)
    .join('');
}

export function isDotted(name: string): boolean {
  if (name.startsWith('.')) return true;
  return name !== '' && (!name.includes('=') || (!name.includes(',') && DOTTED_TYPE.test(name)));
}

/** The levels of a dotted name, leaf first. A type that the name leaves out is empty. */
export function parseDotted(name: string): Rdn[] {
  return split(name.replace(/^\./, ''), '.', false).map((level) =>
    split(level, '+', false).map((assertion) => {
      const parts = split(assertion, '=', false).map((part) => part.replace(/\\(.)/gsu, '$1').trim());
      const [type = '', value = ''] = parts.length === 1 ? ['', ...parts] : parts;
      if (parts.length > 2 || value === '' || (parts.length === 2 && !TYPE.test(type))) {
        throw invalid(name, 'each level must be a name, or type=name');
      }
      return { type, value };
    }),
  );
}

/**
 * The LDAP form of a dotted name. Missing types follow eDirectory's rule: cn for the leaf, o for the top and ou
 * between. A `Directory` does better, since it can look.
 */
export function fromDotted(name: string): string {
  const rdns = parseDotted(name);
  const usual = (level: number): string => (level === rdns.length - 1 ? 'o' : level === 0 ? 'cn' : 'ou');
  return formatDn(rdns.map((rdn, level) => rdn.map(({ type, value }) => ({ type: type || usual(level), value }))));
}

/** Whether a dotted name, with or without types, can stand for this DN. */
export function matchesDotted(dotted: readonly Rdn[], dn: string): boolean {
  const rdns = parseDn(dn);
  const same = (wanted: Assertion, found: Assertion): boolean =>
    foldValue(wanted.value) === foldValue(found.value) && ['', foldValue(found.type)].includes(foldValue(wanted.type));
  return (
    rdns.length === dotted.length &&
    dotted.every((rdn, level) => {
      const found = rdns[level] ?? [];
      return rdn.length === found.length && rdn.every((wanted) => found.some((other) => same(wanted, other)));
    })
  );
}

function split(text: string, separators: string, quotes = true): string[] {
  const parts: string[] = [];
  let start = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '\\') at++;
    else if (quotes && character === '"') quoted = !quoted;
    else if (!quoted && separators.includes(character)) {
      parts.push(text.slice(start, at));
      start = at + 1;
    }
  }
  if (quoted) throw invalid(text, 'a quote is not closed');
  return [...parts, text.slice(start)];
}

function parseAssertion(text: string, dn: string): Assertion {
  const equals = text.indexOf('=');
  const type = text.slice(0, Math.max(equals, 0)).trim();
  if (!TYPE.test(type)) throw invalid(dn, 'each level must be type=value');
  const pieces: string[] = text.slice(equals + 1).match(/(?:\\[0-9a-f]{2})+|\\.?|./gisu) ?? [];
  const first = pieces.findIndex((piece) => piece !== ' ');
  const last = pieces.findLastIndex((piece) => piece !== ' ');
  const quoted = last > first && pieces[first] === '"' && pieces[last] === '"';
  const inner = quoted ? pieces.slice(first + 1, last) : pieces.slice(first, last + 1);
  return { type, value: inner.map((piece) => unescape(piece, dn)).join('') };
}

function unescape(piece: string, dn: string): string {
  if (piece === '\\') throw invalid(dn, 'it ends in a backslash');
  if (!piece.startsWith('\\')) return piece;
  if (!/^\\[0-9a-f]{2}/i.test(piece)) return piece.slice(1);
  try {
    return UTF8.decode(Buffer.from(piece.replaceAll('\\', ''), 'hex'));
  } catch {
    throw invalid(dn, 'its escapes are not UTF-8');
  }
}

function invalid(name: string, why: string): InvalidDnError {
  return new InvalidDnError(`"${printable(name.slice(0, 200))}" is not a distinguished name: ${why}.`, {
    mend: 'Write it as cn=Ann,ou=Sales,o=Acme or as .Ann.Sales.Acme.',
  });
}
