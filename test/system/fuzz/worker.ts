// Does the fuzzing, in a process that can be ended if a parser hangs. Arguments: a Job as JSON.
import { openSync, writeSync } from 'node:fs';
import { inputsOf } from './inputs.js';
import { judge } from './oracle.js';
import type { Job, Report } from './scenario.js';

const { module, seed, share, only, progressFile }: Job = JSON.parse(process.argv[2]);
const progress = openSync(progressFile, 'r+');
const report = (line: Report) => console.log(JSON.stringify(line));

for (const target of (await import(module)).TARGETS) {
  const { name } = target;
  if (only && !only.includes(name)) continue;
  const inputAt = inputsOf(target, seed);
  const inputs = Math.max(target.samples.length, Math.round(target.inputs * share));
  const seen = new Set<string>();
  let [number, refused] = [0, 0];
  // Slow inputs are costly to confirm, and a fault in an expression is met again and again.
  for (let findings = 0; number < inputs && findings < 10; number++) {
    writeSync(progress, `${name} ${number}`.padEnd(40), 0);
    const judgement = await judge(target, inputAt(number));
    if (judgement.refused) refused++;
    if (!judgement.finding) continue;
    findings++;
    if (!seen.has(judgement.finding)) report({ name, number, finding: judgement.finding });
    seen.add(judgement.finding);
  }
  report({ name, number, refused });
}
