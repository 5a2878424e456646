// Writes the input of a finding to standard output, and tries it: npx tsx test/system/fuzz/show.ts SEED TARGET NUMBER
import { inputsOf } from './inputs.js';
import { TARGETS } from './targets/all.js';

const [seed, name, number] = process.argv.slice(2);
const target = TARGETS.find((candidate) => candidate.name === name);
if (!target) throw new Error(`The targets are ${TARGETS.map((known) => known.name).join(', ')}.`);
const { bytes, variant, kind } = inputsOf(target, Number(seed))(Number(number));
process.stdout.write(bytes);
console.error(`${kind}, ${bytes.length} bytes, variant ${variant}`);
console.error(await target.parse(bytes, variant));
