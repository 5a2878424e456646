// Compares a logonid's NAME with a directory user's full name.
import anyAscii from 'any-ascii';

/** As they are written where a code page or a habit has no such letter. */
const SPELT_OUT: Readonly<Record<string, string>> = { Ä: 'AE', Ö: 'OE', Ü: 'UE', Å: 'AA', Ø: 'OE' };

/**
 * Hosts write "SMITH, JOHN", "J SMITH" or "JOHN SMITH PAYROLL", and cut at 20 characters. So two names may be one
 * person's if each word of the shorter begins, or is the beginning of, a word of the other, and one word is whole in
 * both. "Bob" for "Robert" does not pass: a needless hold costs a minute, and a wrong adoption somebody's logonid.
 */
export function arePlainlyTwoPeople(onHost: string, inDirectory: string): boolean {
  const spellings = (name: string): string[][] => {
    const upper = name.normalize('NFC').toUpperCase();
    return [wordsOf(upper), wordsOf(upper.replace(/[ÄÖÜÅØ]/g, (letter) => SPELT_OUT[letter]!))];
  };
  return !spellings(onHost).some((ours) => spellings(inDirectory).some((theirs) => mayBeOnePerson(ours, theirs)));
}

function wordsOf(name: string): string[] {
  const letters = anyAscii(name).toUpperCase().replace(/['`]/g, '');
  return letters.match(/[A-Z0-9]+/g) ?? [];
}

function mayBeOnePerson(a: readonly string[], b: readonly string[]): boolean {
  if (a.length === 0 || b.length === 0 || a.join('') === b.join('')) return true;
  const [shorter, longer] = a.length <= b.length ? [a, [...b]] : [b, [...a]];
  const take = (matches: (word: string) => boolean): boolean => {
    const index = longer.findIndex(matches);
    return index >= 0 && longer.splice(index, 1).length > 0;
  };
  const unmatched = shorter.filter((word) => word.length < 2 || !take((other) => other === word));
  if (unmatched.length === shorter.length) return false;
  // A number that begins another is not that number.
  const begins = (start: string, word: string): boolean =>
    word === start || (word.startsWith(start) && !/\d/.test(start));
  return unmatched.every((word) => take((other) => begins(word, other) || begins(other, word)));
}
