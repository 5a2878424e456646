// Turns messages into what a fixture may hold. Each field is given the first of these that applies:
//
// 1. A key or a password becomes a variable. A password's is named after its owner and after what the reply showed it
//    to be, as in ${ANN_WRONG_PASSWORD}.
// 2. A text that contains a known secret, in any spelling, is replaced as a whole.
// 3. A value that differs between runs, such as a lease, becomes a variable that a replay binds at its first use.
// 4. A user name becomes a variable if it came with a password and no reply has shown that there is such a user. It
//    may be a password that was typed in the wrong field.
// 5. Dates, times, addresses and serial numbers inside a sentence become variables. All other text stays.
import type { CodePage } from '../../protocol/ebcdic.js';
import type { Bag } from '../../protocol/fields.js';
import type { Message } from '../../protocol/messages.js';
import { isSecret, type FieldSchemas } from '../../protocol/schema.js';
import type { MessagePattern } from '../fixture/format.js';
import { literal, variable } from '../fixture/template.js';
import { fieldsOf, leavesOf, mapLeaves, type Leaf } from '../fixture/walk.js';
import { isTyped, meaningOf, ownerOf, provesName, type PasswordMeaning } from './password-meaning.js';
import { KnownSecrets } from './secrets.js';
import { isProse, VOLATILE_WORDS, volatileOf } from './volatile.js';

/** Once a password has been in force, it keeps its variable, also when it is later refused. */
const IN_FORCE: readonly PasswordMeaning[] = ['PASSWORD', 'NEW_PASSWORD'];

/** One Masker serves a whole fixture, so that a value keeps its variable throughout. */
export class Masker {
  readonly secrets = new KnownSecrets();
  readonly #keepUnknownNames: boolean;
  readonly #taken = new Set<string>();
  readonly #counts = new Map<string, number>();
  /** By owner and value: two users with one password get two variables, so the file does not tell of it. */
  readonly #passwords = new Map<string, { name: string; meaning: PasswordMeaning }>();
  /** A variable for each password, whoever's it is. */
  readonly #anyOwner = new Map<string, string>();
  readonly #adopted = new Map<string, string>();
  /** By family and value. */
  readonly #bound = new Map<string, string>();
  readonly #provenNames = new Set<string>();
  readonly #unprovenNames = new Set<string>();

  constructor({ keepUnknownNames = false } = {}) {
    this.#keepUnknownNames = keepUnknownNames;
  }

  /** Notes a message's secrets. Call it for every message at hand before any of them is masked. */
  learn(message: Message, page: CodePage): void {
    for (const { type, value } of leavesOf(message)) {
      if (type.kind === 'key') this.secrets.addKey(Buffer.from(value as string, 'hex'), page);
      else if (isSecret(type)) this.secrets.addPassword(value as string, page);
    }
  }

  /** Takes over a variable of an existing fixture, so that its name is not given to anything else. */
  adopt(name: string, value: string | undefined): void {
    this.#taken.add(name);
    if (value !== undefined) this.#bound.set(`${name.replace(/\d+$/, '')} ${value}`, name);
  }

  /** Takes over a secret variable of an existing fixture. */
  adoptPassword(name: string, value: string): void {
    this.#adopted.set(value, name);
    this.#anyOwner.set(value, name);
  }

  /** `counterpart` is the reply to a request, or the request of a reply, if it is known. */
  mask(message: Message, counterpart: Message | undefined): MessagePattern {
    const secrets = leavesOf(message).filter(({ type }) => isSecret(type) && type.kind !== 'key');
    for (const leaf of secrets.filter(isTyped)) this.noteWhetherUser(ownerOf(leaf), counterpart);
    // Named first, so that a field before them that repeats one can use its variable.
    for (const leaf of secrets) this.#maskPassword(leaf, counterpart);
    return { type: message.type, ...this.maskFields(fieldsOf(message.type), message, message.type, counterpart) };
  }

  maskFields(fields: FieldSchemas, values: Bag, path: string, counterpart?: Message): Record<string, unknown> {
    return mapLeaves(fields, values, path, (leaf) => this.maskLeaf(leaf, counterpart), true);
  }

  maskLeaf(leaf: Leaf, counterpart?: Message): unknown {
    const { type, value } = leaf;
    if (type.kind === 'flag' || type.kind === 'choice') return value;
    if (type.kind === 'key') return variable(this.#newName(leaf.name));
    if (isSecret(type)) return this.#maskPassword(leaf, counterpart);
    if (typeof value === 'string' && this.secrets.appearIn(value)) {
      // The whole field is replaced, since the words around a gap would tell what was in it.
      return variable(this.#anyOwner.get(value) ?? this.#nameFor('withheld', value));
    }
    const volatile = volatileOf(leaf, counterpart);
    if (!volatile) return typeof value === 'string' ? this.#maskText(value, isProse(leaf)) : value;
    const text = String(value);
    if (!volatile.recurs) return variable(this.#newName(volatile.family), text);
    const isNew = !this.#bound.has(`${volatile.family} ${text}`);
    return variable(this.#nameFor(volatile.family, text), isNew ? text : undefined);
  }

  /** Notes whether the reply shows that a name, which came with a password, is a user's. */
  noteWhetherUser(name: string, reply: Message | undefined): void {
    const folded = name.toUpperCase();
    if (provesName(reply)) {
      this.#provenNames.add(folded);
      this.#unprovenNames.delete(folded);
    } else if (!this.#keepUnknownNames && folded !== '' && !this.#provenNames.has(folded)) {
      this.#unprovenNames.add(folded);
    }
  }

  #maskPassword(leaf: Leaf, reply: Message | undefined): string {
    const value = leaf.value as string;
    if (value === '') return '';
    const adopted = this.#adopted.get(value);
    if (adopted !== undefined) return variable(adopted);
    const owner = ownerOf(leaf).toUpperCase();
    const meaning = meaningOf(leaf, reply);
    const key = JSON.stringify([owner, value]);
    let known = this.#passwords.get(key);
    if (!known || (IN_FORCE.includes(meaning) && !IN_FORCE.includes(known.meaning))) {
      known = { name: this.#newSecretName(`${this.#prefixFor(owner)}_${meaning}`), meaning };
      this.#passwords.set(key, known);
      this.#anyOwner.set(value, known.name);
    }
    return variable(known.name);
  }

  #prefixFor(owner: string): string {
    if (owner === '' || this.#unprovenNames.has(owner) || this.secrets.appearIn(owner)) return 'UNKNOWN';
    return variablePrefix(owner);
  }

  #maskText(text: string, prose: boolean): string {
    const folded = text.toUpperCase();
    const [name, ...others] = [...this.#unprovenNames].filter((unproven) => placeOfWord(folded, unproven) >= 0);
    if (name === undefined) return this.#maskWords(text, prose);
    const at = placeOfWord(folded, name);
    const [before, after] = [text.slice(0, at), text.slice(at + name.length)];
    // A few letters change length with their case, and then the name's place cannot be told.
    if (others.length > 0 || folded.length !== text.length || placeOfWord(after.toUpperCase(), name) >= 0) {
      return variable(this.#nameFor(folded === name ? 'name' : 'withheld', folded));
    }
    return this.#maskWords(before, prose) + variable(this.#nameFor('name', name)) + this.#maskWords(after, prose);
  }

  #maskWords(text: string, prose: boolean): string {
    if (!prose) return literal(text);
    let masked = '';
    let at = 0;
    for (const match of text.matchAll(VOLATILE_WORDS)) {
      const [family] = Object.entries(match.groups!).find(([, value]) => value !== undefined)!;
      masked += literal(text.slice(at, match.index)) + variable(this.#newName(family), match[0]);
      at = match.index + match[0].length;
    }
    return masked + literal(text.slice(at));
  }

  #nameFor(family: string, value: string): string {
    const name = this.#bound.get(`${family} ${value}`) ?? this.#newName(family);
    this.#bound.set(`${family} ${value}`, name);
    return name;
  }

  #newName(family: string): string {
    return this.#firstFree(family, (count) => `${family}${count}`);
  }

  #newSecretName(base: string): string {
    return this.#firstFree(base, (count) => (count === 1 ? base : `${base}_${count}`));
  }

  #firstFree(series: string, nameOf: (count: number) => string): string {
    let count = this.#counts.get(series) ?? 1;
    while (this.#taken.has(nameOf(count))) count++;
    this.#counts.set(series, count);
    this.#taken.add(nameOf(count));
    return nameOf(count);
  }
}

/** A user's name as it begins the variables for their passwords. */
export function variablePrefix(user: string): string {
  return user
    .toUpperCase()
    .replace(/[^A-Z0-9]/g, '_')
    .replace(/^(?=[^A-Z])/, 'U');
}

/** Where `word` first stands in `folded`, not counting the inside of a longer word. */
function placeOfWord(folded: string, word: string): number {
  for (let at = folded.indexOf(word); at >= 0; at = folded.indexOf(word, at + 1)) {
    if (!/[\p{L}\p{N}]/u.test(folded.charAt(at - 1) + folded.charAt(at + word.length))) return at;
  }
  return -1;
}
