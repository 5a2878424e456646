// Makes a target's inputs. Each follows from the seed, the target and its number alone, so any one can be made again.
import { Chance } from '../faults/trial.js';
import type { Target } from './target.js';

export interface Input {
  readonly kind: 'sample' | 'mutated' | 'generated' | 'stretched';
  /** Settles the parser's options. */
  readonly variant: number;
  readonly bytes: Buffer;
  /** The same input, with its run an eighth as long. */
  readonly shorter?: Buffer;
}

const AWKWARD = [
  ...' \t\n\r\0\x1a\x85\'"()*+-,.;:=\\/&#$%?<>{}[]|0aA\u00df\u0130\u0301\u2028\u202e\ufeff\ufdfa\u{1d11e}',
  ...['\r\n', '\n ', ' +\n', ' -\n', '/*', '*/', "''", '00', '-1', '65536', '4294967296', '1e999', '9'.repeat(30)],
  ...['__proto__', 'constructor', 'toString', 'null', '[]', '{}', '${', '\\ud800'],
].map((text) => Buffer.from(text));
const EDGES = [0, 1, 2, 4, 0x15, 0x25, 0x40, 0x50, 0x7f, 0x80, 0xc0, 0xfe, 0xff];
const STRETCH_EVERY = 8;
/** The first is below the length at which a subcommand is refused unread. */
const RUN_BYTES = [30_000, 30_000, 30_000, 120_000];

export function inputsOf({ name, samples }: Target, seed: number) {
  const words = [
    ...new Set(samples.flatMap((sample) => sample.toString('latin1').match(/[\w.#$@-]{1,40}|[^]/g) ?? [])),
  ];
  const lines = samples.flatMap((sample) => sample.toString('latin1').match(/[^\n]{1,300}\n?/g) ?? []);

  return (number: number): Input => {
    const chance = new Chance(`${seed} ${name} ${number}`);
    const below = (limit: number) => chance.below(limit);
    const word = () => (below(3) === 0 ? chance.pick(AWKWARD) : Buffer.from(chance.pick(words), 'latin1'));
    const line = () => Buffer.from(chance.pick(lines), 'latin1');
    const put = (bytes: Buffer, at: number, drop: number, ...added: Buffer[]) =>
      Buffer.concat([bytes.subarray(0, at), ...added, bytes.subarray(at + drop)]);
    const wordAt = (bytes: Buffer, at: number) => /^[\w.#$@-]*/.exec(bytes.toString('latin1', at, at + 60))![0].length;
    const mutations: ((bytes: Buffer, at: number) => Buffer)[] = [
      (bytes, at) => put(bytes, at, 1, Buffer.from([bytes[at] ^ (1 << below(8))])),
      (bytes, at) => put(bytes, at, 1, Buffer.from([chance.pick(EDGES)])),
      (bytes, at) => put(bytes, at, 2, Buffer.alloc(2, chance.pick([0, 0xff]))),
      (bytes, at) => put(bytes, at, 4, Buffer.alloc(4, chance.pick([0, 0x7f, 0xff]))),
      (bytes, at) => put(bytes, at, 1 + below(12)),
      (bytes, at) => put(bytes, at, 0, word()),
      (bytes, at) => put(bytes, at, 0, chance.pick(AWKWARD)),
      (bytes, at) => put(bytes, at, wordAt(bytes, at), word()),
      (bytes, at) => put(bytes, bytes.indexOf('\n', at) + 1, 0, line()),
      (bytes, at) => put(bytes, at, 0, bytes.subarray(at, at + below(160))),
      (bytes, at) => (below(2) ? bytes.subarray(0, at) : put(bytes, at, Infinity, chance.pick(samples).subarray(at))),
    ];

    const variant = below(1 << 16);
    if (number < samples.length) return { kind: 'sample', variant: 0, bytes: samples[number] };
    let bytes = chance.pick(samples);
    if (number % STRETCH_EVERY === 0) {
      const at = below(bytes.length + 1);
      const piece = () => bytes.subarray(at, at + 1 + below(40));
      const unit = chance.pick([
        word,
        () => chance.pick(AWKWARD),
        () => Buffer.concat([word(), word()]),
        line,
        piece,
      ])();
      // An expression backtracks when the run is followed by something that it cannot match.
      const [ending, drop] = [below(2) ? word() : Buffer.alloc(0), chance.pick([0, 0, 1, Infinity])];
      const count = Math.ceil(chance.pick(RUN_BYTES) / 8 / (unit.length || 1));
      const stretched = (times: number) => put(bytes, at, drop, Buffer.alloc(unit.length * times, unit), ending);
      return { kind: 'stretched', variant, bytes: stretched(count * 8), shorter: stretched(count) };
    }
    if (below(5) === 0) {
      const parts = Array.from({ length: 1 + below(24) }, () => (below(3) ? word() : line()));
      return { kind: 'generated', variant, bytes: Buffer.concat(parts) };
    }
    for (let left = 1 << below(3); left > 0; left--) bytes = chance.pick(mutations)(bytes, below(bytes.length + 1));
    return { kind: 'mutated', variant, bytes };
  };
}
