import { describe, expect, it } from 'vitest';
import { Batcher } from '../../src/support/batcher.js';

describe('a Batcher', () => {
  it('asks the questions of one turn together, and lets none join a batch that has begun', async () => {
    const batches: number[][] = [];
    let late: Promise<number> | undefined;
    const batcher: Batcher<number, number> = new Batcher(3, async (questions) => {
      batches.push([...questions]);
      if (questions.includes(4)) late = batcher.ask(5);
      return questions.map((question) => question * 10);
    });
    expect(await Promise.all([1, 2, 3, 4].map((question) => batcher.ask(question)))).toEqual([10, 20, 30, 40]);
    expect(await late).toBe(50);
    expect(batches).toEqual([[1, 2, 3], [4], [5]]);
  });

  it('fails only the questions of the batch that failed', async () => {
    const batcher = new Batcher<string, string>(2, async (all) =>
      all.includes('bad') ? Promise.reject(new Error()) : all,
    );
    const results = await Promise.allSettled(['a', 'bad', 'c'].map((question) => batcher.ask(question)));
    expect(results.map(({ status }) => status)).toEqual(['rejected', 'rejected', 'fulfilled']);
  });
});
