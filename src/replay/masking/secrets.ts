import type { CodePage } from '../../protocol/ebcdic.js';

/** A shorter value turns up by chance inside any text, so it is looked for only as a word. */
const MIN_DISTINCTIVE_LENGTH = 4;

/** Every password and key met so far, in each form in which it might be repeated. */
export class KnownSecrets {
  /** Long forms by their first characters, so that a search does not grow with the number of secrets. */
  readonly #long = new Map<string, Set<string>>();
  readonly #short = new Set<string>();

  addPassword(password: string, page: CodePage): void {
    this.#add(password.trim());
    this.#addBytes(Buffer.from(password));
    if (page.canEncode(password)) this.#addBytes(page.encode(password));
  }

  addKey(key: Uint8Array, page: CodePage): void {
    const bytes = Buffer.from(key);
    this.#addBytes(bytes);
    this.addPassword(bytes.toString('hex').toUpperCase(), page);
    this.#add(page.decode(bytes, 0, bytes.length));
  }

  /** Without regard to case, since a logonid is echoed in upper case. */
  appearIn(text: string): boolean {
    const folded = fold(text);
    for (let at = 0; at + MIN_DISTINCTIVE_LENGTH <= folded.length; at++) {
      for (const form of this.#long.get(folded.slice(at, at + MIN_DISTINCTIVE_LENGTH)) ?? []) {
        if (folded.startsWith(form, at)) return true;
      }
    }
    const words = [folded.trim(), ...folded.split(/\s+/), ...folded.split(/[^\p{L}\p{N}]+/u)];
    return words.some((word) => this.#short.has(word));
  }

  #addBytes(bytes: Buffer): void {
    if (bytes.length < MIN_DISTINCTIVE_LENGTH) return;
    this.#add(bytes.toString('latin1'));
    this.#add(bytes.toString('hex'));
    // Inside longer base64 a value has three spellings, and shares its first and last letters with its neighbours.
    for (const shift of [0, 1, 2]) {
      const shifted = Buffer.concat([Buffer.alloc(shift), bytes]);
      for (const alphabet of ['base64', 'base64url'] as const) {
        this.#add(shifted.toString(alphabet).slice(Math.ceil((shift * 4) / 3), Math.floor((shifted.length * 4) / 3)));
      }
    }
  }

  #add(form: string): void {
    const folded = fold(form);
    if (folded.length >= MIN_DISTINCTIVE_LENGTH) {
      const start = folded.slice(0, MIN_DISTINCTIVE_LENGTH);
      this.#long.set(start, (this.#long.get(start) ?? new Set<string>()).add(folded));
    } else if (folded !== '') this.#short.add(folded);
  }
}

function fold(text: string): string {
  return text.toUpperCase();
}
