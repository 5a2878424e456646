// The rules that hold for every frame that a target sends, whichever case provoked it.
import { SECRET_FIELDS, type ObservedFrame } from './observation.js';
import type { WireValues } from './fields.js';
import { AT, fieldsEnd, hex, ivOf, RECORD, recordsFor, RESERVED } from './frames.js';
import { categoryOf } from './messages.js';
import type { NotedBreach } from './transcript.js';

/** A shorter password could turn up in an honest message by chance. */
const MIN_SECRET_LENGTH = 6;
const HIDDEN = '<a password or key>';

export class FrameAudit {
  readonly #targetDials: boolean;
  readonly #ivs = new Set<string>();
  readonly #secrets = new Set<string>();
  /** The ids of the target's requests that the suite has not answered yet. */
  readonly unanswered = new Set<number>();
  #sequence = 0;

  constructor(targetDials: boolean) {
    this.#targetDials = targetDials;
  }

  /** Remembers the passwords and keys among these values, to look for them in the target's texts. */
  learn(values: WireValues): void {
    for (const [name, value] of Object.entries(values)) {
      if (Array.isArray(value)) value.forEach((item) => isGroup(item) && this.learn(item));
      // A user's name is tried as a wrong password, and a reply may well have the name in it.
      if (!SECRET_FIELDS.includes(name) || value === values.user || value === values.admin) continue;
      if (Buffer.isBuffer(value)) this.learnKey(value);
      else if (typeof value === 'string' && value.trim().length >= MIN_SECRET_LENGTH) this.#secrets.add(value);
    }
  }

  learnKey(key: Buffer): void {
    if (key.length === 8) this.#secrets.add(key.toString('hex')).add(key.toString('hex').toUpperCase());
  }

  /** The frame with secrets taken out of its texts, and what is wrong with it. `plain` is its decrypted bytes. */
  inspect(arrived: ObservedFrame, plain: Buffer): { frame: ObservedFrame; breaches: NotedBreach[] } {
    const breaches: NotedBreach[] = [];
    const note = (rule: string, what: string): void => {
      breaches.push({ rule, what: `${arrived.name ?? 'a frame'} ${what}` });
    };
    if (arrived.sequence !== this.#sequence) note('FRM-6', `numbered ${arrived.sequence}, not ${this.#sequence}`);
    this.#sequence = (arrived.sequence + 1) >>> 0;

    if (RESERVED.some(([start, end]) => plain.subarray(start, end).some(Boolean))) {
      note('FRM-9', 'with reserved bytes that are not zero');
    }
    if (plain.subarray(fieldsEnd(plain)).some((byte) => byte !== 0x40)) note('FRM-9', "with fill that is not X'40'");
    const [sent, needed] = [plain.length / RECORD - 1, recordsFor(fieldsEnd(plain) - AT.fields)];
    if (sent > needed) note('FRM-13', `of ${sent} body records, where ${needed} would do`);

    const iv = ivOf(plain);
    if (arrived.name === 'ERROR') {
      if (iv.some(Boolean)) note('KEY-1', 'with an IV that is not zero');
    } else {
      if (iv.readUInt8() >> 7 === Number(this.#targetDials)) note('KEY-4', `with the other end's first bit in its IV`);
      const use = `${arrived.name === 'HELLO' || arrived.name === 'WELCOME'} ${hex(iv)}`;
      if (this.#ivs.has(use)) note('KEY-4', `with the IV ${hex(iv)} of an earlier frame`);
      this.#ivs.add(use);
    }

    if (categoryOf(arrived.type) === 'request') {
      if (arrived.id === 0) note('REQ-2', 'with request id 0');
      else if (this.unanswered.has(arrived.id)) note('REQ-2', `with the id ${arrived.id}, which was in flight`);
      this.unanswered.add(arrived.id);
    }

    this.learn(arrived.fields as WireValues);
    const fields = this.#scrub(arrived.fields as WireValues, (name) => note('END-7', `with ${HIDDEN} in its ${name}`));
    return { frame: { ...arrived, fields }, breaches };
  }

  #scrub(values: WireValues, found: (name: string) => void): WireValues {
    const clean = (name: string, value: WireValues[string]): WireValues[string] => {
      if (Array.isArray(value)) return value.map((item) => clean(name, item as WireValues[string])) as WireValues[];
      if (isGroup(value)) return this.#scrub(value, found);
      if (typeof value !== 'string' || SECRET_FIELDS.includes(name)) return value;
      const text = [...this.#secrets].reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), value);
      if (text !== value) found(name);
      return text;
    };
    return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, clean(name, value)]));
  }
}

function isGroup(value: unknown): value is WireValues {
  return typeof value === 'object' && !Buffer.isBuffer(value);
}
