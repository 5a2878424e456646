// A parser with each kind of fault, for the fuzzer to find.
import { FanoutError } from '../../../../src/support/errors.js';
import { PASSWORD, texts, type Target } from '../target.js';

const faulty = (name: string, parse: (text: string) => unknown): Target => ({
  ...{ name, inputs: 3000, samples: texts(`a=1 ${PASSWORD}`), errors: [FanoutError], passwordAfter: / $/ },
  parse: (bytes) => void parse(bytes.toString()),
});

export const TARGETS = [
  faulty('throws', (text) => /=(\d)/.exec(text)![1]),
  faulty('tells', (text) => {
    if (!text.startsWith('a=')) throw new FanoutError(`Cannot read ${text}`);
  }),
  faulty('allocates', (text) => text.length < 5 && Buffer.alloc(100 << 20)),
  { ...faulty('backtracks', (text) => /[^!]*!/.test(text.slice(0, text.length / 4))), inputs: 1400 },
  faulty('hangs', (text) => {
    if (text.length < 5) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  }),
];
