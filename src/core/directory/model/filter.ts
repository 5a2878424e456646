// LDAP filters in the text form of RFC 4515. The parser of ldapts is not used: it takes a filter that lacks its last
// bracket, and reads the escape \c3\a9 as two letters.
import { FanoutError, printable } from '../../../support/errors.js';
import { isReadable } from './attributes.js';

/** Attributes are in lower case. */
export type FilterItem = { readonly attribute: string } & (
  | { readonly kind: 'present' }
  | { readonly kind: '=' | '~=' | '>=' | '<='; readonly value: string }
  /** The texts between the stars. The first and the last may be empty. */
  | { readonly kind: 'substrings'; readonly parts: readonly string[] }
  | { readonly kind: 'extensible'; readonly rule: string | undefined; readonly inDn: boolean; readonly value: string }
);

export type EntryFilter =
  | FilterItem
  | { readonly kind: 'and' | 'or'; readonly filters: readonly EntryFilter[] }
  | { readonly kind: 'not'; readonly filter: EntryFilter };

/** They list an entry's groups, and so can change while the entry itself is not marked as changed. */
const MEMBERSHIP_ATTRIBUTES = ['memberof', 'ismemberof', 'groupmembership'];
const MAX_FILTER_LENGTH = 2000;
const ITEM = /^([^=~<>:]*)(?:([~<>]?=)|(:dn)?(?::([\w.-]+))?:=)(.*)$/is;
const UTF8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** The outermost brackets may be left out, as with ldapsearch. Throws a `FanoutError` that says what is wrong. */
export function parseFilter(text: string): EntryFilter {
  return new FilterReader(text).read();
}

export function itemsOf(filter: EntryFilter): FilterItem[] {
  if ('attribute' in filter) return [filter];
  return filter.kind === 'not' ? itemsOf(filter.filter) : filter.filters.flatMap(itemsOf);
}

export function attributesIn(filter: EntryFilter): string[] {
  return [...new Set(itemsOf(filter).map(({ attribute }) => attribute))];
}

/** The filter's tests of an entry's groups, such as `(memberOf=cn=ops,o=acme)`. */
export function membershipTestsIn(filter: EntryFilter): FilterItem[] {
  return itemsOf(filter).filter(({ attribute }) => MEMBERSHIP_ATTRIBUTES.includes(attribute));
}

class FilterReader {
  #rest: string;

  constructor(private readonly text: string) {
    this.#rest = text.trimStart().startsWith('(') ? text : `(${text.trim()})`;
  }

  read(): EntryFilter {
    if (this.text.length > MAX_FILTER_LENGTH) throw this.#invalid(`it has more than ${MAX_FILTER_LENGTH} characters`);
    const filter = this.#filter();
    if (this.#rest.trim() !== '') throw this.#invalid('it goes on after the bracket that ends it');
    return filter;
  }

  #filter(): EntryFilter {
    if (!this.#take('(')) throw this.#invalid('an opening bracket is missing');
    const filter = this.#content();
    if (!this.#take(')')) throw this.#invalid('a closing bracket is missing');
    return filter;
  }

  #content(): EntryFilter {
    if (this.#take('!')) return { kind: 'not', filter: this.#filter() };
    const kind = this.#take('&') ? 'and' : this.#take('|') ? 'or' : undefined;
    if (kind === undefined) return this.#item();
    const filters = [this.#filter()];
    while (this.#rest.trimStart().startsWith('(')) filters.push(this.#filter());
    return { kind, filters };
  }

  #item(): FilterItem {
    const text = /^[^()]*/.exec(this.#rest)?.[0] ?? '';
    this.#rest = this.#rest.slice(text.length);
    const [, name, operator, inDn, rule, value = ''] = ITEM.exec(text) ?? [];
    if (name === undefined || value === '') throw this.#invalid(`"${text}" is not of the form attribute=value`);
    const attribute = name.trim().toLowerCase();
    // A filter on a secret would reveal it, a guess at a time.
    if (!isReadable(attribute)) throw this.#invalid(`"${name}" is not the name of an attribute that holds no password`);
    if (operator === '=' && value === '*') return { kind: 'present', attribute };
    if (value.includes('*')) {
      if (operator !== '=' || value.includes('**')) throw this.#invalid(`"${text}" has a * where none can stand`);
      return { kind: 'substrings', attribute, parts: value.split('*').map((part) => this.#unescape(part)) };
    }
    if (operator === undefined)
      return { kind: 'extensible', attribute, rule, inDn: inDn !== undefined, value: this.#unescape(value) };
    return { kind: operator as '=' | '~=' | '>=' | '<=', attribute, value: this.#unescape(value) };
  }

  #unescape(value: string): string {
    if (/\\(?![0-9a-f]{2})|\0/i.test(value)) throw this.#invalid('a backslash or a NUL in a value is not escaped');
    try {
      return value.replace(/(?:\\[0-9a-f]{2})+/gi, (run) => UTF8.decode(Buffer.from(run.replaceAll('\\', ''), 'hex')));
    } catch {
      throw this.#invalid('its escapes are not UTF-8');
    }
  }

  #take(character: string): boolean {
    this.#rest = this.#rest.trimStart();
    if (!this.#rest.startsWith(character)) return false;
    this.#rest = this.#rest.slice(1);
    return true;
  }

  #invalid(why: string): FanoutError {
    return new FanoutError(printable(`"${this.text.slice(0, 200)}" is not an LDAP filter: ${why}.`), {
      mend: 'Write it as (&(employeeType=staff)(employeeID=*)). In a value, write ( ) * and \\ as \\28 \\29 \\2a and \\5c.',
    });
  }
}
