import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { CASES } from '../../src/conformance/cases/index.js';
import { UNOBSERVABLE } from '../../src/conformance/run/rules.js';
import { FAULTS } from '../system/conformance/reference/faults.js';
import { RULES } from '../system/conformance/support.js';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const cited = new Set(CASES.flatMap(({ rules }) => rules));
const observable = [...RULES.values()].filter(({ id }) => !(id in UNOBSERVABLE));

describe('the rules', () => {
  it('are all read from the spec, each with its whole text', () => {
    const spec = readdirSync(new URL('../../spec', import.meta.url)).map((name) => read(`spec/${name}`));
    const marked = spec.flatMap((text) => [...text.matchAll(/\*\*([A-Z]+-\d+)\*\*/g)].map(([, id]) => id));
    expect([...RULES.keys()]).toEqual(marked);
    expect([...RULES.values()].filter(({ text }) => !text.endsWith('.'))).toEqual([]);
    expect(RULES.get('FLD-7')).toMatchObject({
      level: 'MUST',
      part: '3. Fields',
      text: expect.stringMatching(/see RCV-5\.$/),
    });
  });

  it('each have a case, unless listed as unobservable', () => {
    expect(observable.map(({ id }) => id).filter((id) => !cited.has(id))).toEqual([]);
    expect(Object.keys(UNOBSERVABLE).filter((id) => cited.has(id) || !RULES.has(id))).toEqual([]);
  });

  it('each have exactly one fault, if they are a MUST', () => {
    const musts = observable.filter(({ level }) => level === 'MUST').map(({ id }) => id);
    expect(FAULTS.map(({ rule }) => rule).sort()).toEqual(musts.sort());
  });
});

describe('the cases', () => {
  it('are at least 200, each with an id and a title of its own', () => {
    expect(CASES.length).toBeGreaterThanOrEqual(200);
    expect(new Set(CASES.map(({ id }) => id)).size).toBe(CASES.length);
    expect(new Set(CASES.map(({ title }) => title)).size).toBe(CASES.length);
    expect(CASES.map(({ id }) => id).filter((id) => !/^[a-z]+\.[a-z0-9]+(-[a-z0-9]+)*$/.test(id))).toEqual([]);
  });

  it('cite only rules that exist', () => {
    expect([...cited].filter((id) => !RULES.has(id))).toEqual([]);
  });

  it('keep every id that has been published, since known-failures files hold them', () => {
    const published = read('test/conformance/published-ids.txt').trim().split('\n');
    expect(CASES.map(({ id }) => id).sort()).toEqual(published);
  });
});

it('the manual has the unobservable rules with their reasons', () => {
  const manual = read('docs/reference/conformance.md');
  for (const [id, reason] of Object.entries(UNOBSERVABLE)) expect(manual).toMatch(new RegExp(`${id} +\\| ${reason}`));
});
