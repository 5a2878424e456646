// docs/development/ownership-test.md says what is drawn, and how it is judged.
import { readFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { explore, shrink } from './explore.js';
import { counts } from './invariants.js';
import { REGRESSIONS } from './regressions.js';
import { RULES } from './rules.js';
import { replay } from './run.js';
import { removeTemplate } from './template.js';

const SEED = Number(process.env.FANOUT_SEED ?? 3451);
const RUNS = Number(process.env.FANOUT_RUNS ?? 25);

afterAll(removeTemplate);

test(`no drawn history breaks an invariant (seed ${SEED})`, { timeout: 120_000 + RUNS * 5000 }, async () => {
  counts.clear();
  const { failure } = await explore(SEED, RUNS);
  if (failure) throw await shrink(failure);
  // An invariant that had no case to judge has shown nothing. A very short run may well lack one.
  for (const invariant of RUNS < 25 ? [] : [1, 2, 3, 4, 5]) {
    expect([...counts.keys()]).toContainEqual(expect.stringMatching(`^${invariant}: `));
  }
});

describe('a history that once failed', () => {
  test.for(Object.entries(REGRESSIONS))('%s', ([, history]) => replay(history));
});

describe('the history that notices if a rule is taken out', () => {
  test.for(RULES)('$name', async ({ file, from, history }) => {
    const source = readFileSync(new URL(`../../../src/gateway/ownership/${file}`, import.meta.url), 'utf8');
    expect(source.split(from), `rules.ts must give text that ${file} has once: ${from}`).toHaveLength(2);
    await replay(history);
  });
});
