import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { messageIdsIn, unknownIdError } from '../../src/cli/arguments/message-ids.js';
import { UsageError } from '../../src/support/errors.js';
import { MESSAGE_IDS } from '../../src/support/message-ids.js';
import { MESSAGE_PAGES, rowsOfPage } from '../../src/support/message-pages.js';
import { fanout } from '../harness/cli.js';

it.each([
  ['fog107e', ['FOG107E']],
  ['FOG107', ['FOG107E']],
  ['FOG107W', ['FOG107E']],
  ['F0G107E', ['FOG107E']],
  ['asc1', ['ASC0001I']],
  ['acf0a005', ['ACF0A005']],
  ['fanout: CFGP001E ASCPRM01, line 1, column 1: UTF8 is not a statement.', ['CFGP001E']],
  ['{"id":"FOG030I","subject":"USER1","message":"ACF01012","id2":"FOG030I"}', ['FOG030I', 'ACF01012']],
])('finds the ids in %s', (text, ids) => {
  expect(messageIdsIn(text)).toEqual(ids);
});

it('finds every id, as itself alone', () => {
  expect(messageIdsIn(MESSAGE_IDS.join(' ').toLowerCase())).toEqual([...MESSAGE_IDS]);
});

it('says what is nearest to an unknown id, and repeats no other text', () => {
  expect(unknownIdError('FOGG107E').message).toBe('FOGG107E is not a message of fanout. The nearest is FOG107E.');
  expect(unknownIdError('ACF99999').mend).toContain('their manuals');
  expect(unknownIdError('hush')).toBeInstanceOf(UsageError);
});

it('reads each shape of table', () => {
  const page = [
    '# Title\n\n| Id | Cause | Fix |\n|-|-|-|\n| FOG001I | A \\| b, as in FOG002I | See [that](../x.md#y) |',
    '## Events\n\n| Event | Done | Error |\n|-|-|-|\n| addUser | AUDR001I | AUDR016E |\n\nFix: Send\nit again.',
  ].join('\n\n');
  expect(rowsOfPage(page, 'a/b/c.md').map(({ id, topic, cause, fix }) => [id, topic, cause, fix])).toEqual([
    ['FOG001I', 'Title', 'A | b, as in FOG002I', 'See that (a/x.md)'],
    ['AUDR001I', 'Events', 'Event: addUser. Done', ''],
    ['AUDR016E', 'Events', 'Event: addUser. Error', 'Send it again.'],
  ]);
});

it('the package has the pages', () => {
  const { files } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  expect(files.some((folder: string) => `${MESSAGE_PAGES}/`.startsWith(`${folder}/`))).toBe(true);
});

it('fanout explain gives the cause and the fix, and the message that the fix names', async () => {
  const { stdout } = await fanout(['explain', '-', '--json'], { input: 'fog103 THE DIRECTORY…\n', cwd: '/' });
  expect(JSON.parse(stdout)).toMatchObject({
    messages: [{ id: 'FOG103E', severity: 'error', cause: expect.stringContaining('stored password') }],
    related: [{ id: 'FOG021E', fix: expect.stringMatching(/./) }],
  });
});
