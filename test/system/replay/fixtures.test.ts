import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { playOnFreshSite } from '../../../src/cli/fixtures/fresh-site.js';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { MESSAGES, REVISION } from '../../../src/protocol/messages.js';
import { isSecret } from '../../../src/protocol/schema.js';
import { fixtureBlocks } from '../../../src/replay/decode/fixture-blocks.js';
import type { Fixture } from '../../../src/replay/fixture/format.js';
import { readFixture } from '../../../src/replay/fixture/read.js';
import { leavesOf } from '../../../src/replay/fixture/walk.js';
import { conclude, describeProblem } from '../../../src/replay/play/outcome.js';
import useMemoryFolder from '../../harness/memory-folder.js';

// Nothing here outlives a crash, and on a disk each of a site's commits is a wait.
beforeAll(() => {
  vi.stubEnv('TMPDIR', tmpdir());
  return useMemoryFolder();
});

const folder = fileURLToPath(new URL('../../../fixtures/', import.meta.url));
const names = readdirSync(folder).filter((name) => name.endsWith('.jsonl'));
const messages = names.flatMap((name) =>
  readFixture(folder + name).steps.flatMap((step) => ('message' in step ? [step.message] : [])),
);

async function problemsOf(fixture: Fixture, bySpec = false) {
  const context = await playOnFreshSite(fixture, { values: new Map(), timeScale: 0, timeoutMs: 60_000, bySpec });
  return conclude(context).problems.map(describeProblem);
}

describe('the fixtures of the first release', () => {
  const released = fileURLToPath(new URL('../../replay/revision-1/', import.meta.url));
  const files = readdirSync(released).sort();

  it('are as they were released', () => {
    const bytes = Buffer.concat(files.map((name) => readFileSync(released + name)));
    expect(createHash('sha256').update(bytes).digest('hex')).toBe(
      'ff189133b6287da6c219a062300fcb662031d4bd978e61c3f23015d31f304e0c',
    );
  });

  it.each(files)('%s still passes', async (name) => {
    expect(await problemsOf(readFixture(released + name))).toEqual([]);
  });
});

describe('the recorded conversations', () => {
  it.each(names)('%s passes against a fresh site, and can be drawn', async (name) => {
    const fixture = readFixture(folder + name);
    expect(await problemsOf(fixture), 'If this is meant, run scripts/record-fixtures.js').toEqual([]);
    expect([...fixtureBlocks(fixture, { keys: [], page: DEFAULT_CODE_PAGE, showSecrets: false })]).toHaveLength(
      fixture.steps.length,
    );
  });

  it.each(['logon-changed', 'logon-stranger', 'api-passwords', 'provisioning-parked', 'provisioning-barred'])(
    '%s also passes when it is judged by the spec',
    async (name) => expect(await problemsOf(readFixture(`${folder}${name}.jsonl`), true)).toEqual([]),
  );

  it('have every type of message', () => {
    expect(new Set(messages.map(({ type }) => type))).toEqual(new Set(Object.keys(MESSAGES)));
  });

  it('pin every field that the protocol has', () => {
    expect(names.filter((name) => readFixture(folder + name).heading.revision !== REVISION)).toEqual([]);
  });

  it('name no machine or process of whoever recorded them', () => {
    expect(JSON.stringify(messages)).not.toMatch(/process \d+ on/);
  });

  it('have only variables where a secret belongs', () => {
    const secrets = messages.flatMap(leavesOf).filter(({ type, value }) => isSecret(type) && value !== '');
    expect(secrets.length).toBeGreaterThan(names.length);
    for (const { value } of secrets) expect(value).toMatch(/^\$\{\w+\}$/);
  });
});
