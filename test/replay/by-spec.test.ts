// Replay against a target, where one exchange shows the point. test/system/replay has whole cores.
import { expect, it } from 'vitest';
import { codePage } from '../../src/protocol/ebcdic.js';
import { conclude } from '../../src/replay/play/outcome.js';
import { verifiedConnector } from '../../src/replay/connections/verified.js';
import { pki } from '../harness/pki.js';
import { answer, ask, destination, handWritten, holder, replay, replayTo, serve } from './harness.js';

const entry = (code: number, decidedBy = 'directory', id = 'THEIRS', more = {}) => {
  return { type: 'entry', code, decidedBy, messages: code === 0 ? [] : [{ id, text: `Words of ${id}` }], ...more };
};
const EXPIRED = entry(22, 'directory', 'ACF01017', { newPasswordNeeded: true });
const STRANGER = entry(5, 'directory', 'FOG115E');
const WRONG_LOCALLY = entry(1, 'local', 'ACF01012');

it.each([
  ['its own message', entry(1, 'directory', 'ACF01012'), entry(1), undefined],
  ["another code for a stranger's logon", STRANGER, entry(22, 'local'), undefined],
  ['another code for an expired password', EXPIRED, entry(1, 'directory', 'X', { newPasswordNeeded: true }), undefined],
  ['a stranger let in', STRANGER, entry(0), 'code'],
  ['"unavailable" for a denial', STRANGER, entry(3), 'code'],
  ["another code than the core's 5", entry(5, 'directory', 'FOG107E'), entry(1), 'code'],
  ["another code than the core's 6", entry(6), entry(1), 'code'],
  ['no call for a new password', EXPIRED, entry(22), 'newPasswordNeeded'],
  ['a refusal with no message', STRANGER, { ...STRANGER, messages: [] }, 'messages'],
  ["the directory as judge of the host's logonid", WRONG_LOCALLY, entry(1), 'decidedBy'],
  ['a local check in place of the directory', entry(0), entry(0, 'local'), 'decidedBy'],
])('an ENTRY with %s', async (_, recorded, actual, field) => {
  const text = handWritten([ask(1, { type: 'logon', user: 'ANN', password: 'Sample-1' }), answer(1, recorded)]);
  const { problems } = await replay(text, () => actual, { bySpec: true });
  expect(problems.map((problem) => problem.field)).toEqual(field ? [field] : []);
});

it.each([
  [{ type: 'groupMembers', group: '' }, 'page', 7, 8, true],
  [{ type: 'groupMembers', group: 'cn=a\\' }, 'page', 8, 7, true],
  [{ type: 'groupMembers', group: 'nothing' }, 'page', 8, 7, false],
  [{ type: 'readAttribute', object: 'ann', attribute: 'mail' }, 'value', 0, 13, true],
  [{ type: 'readAttribute', object: 'ann', attribute: 'Home Directory' }, 'value', 0, 13, false],
  [{ type: 'checkPassword', user: '', password: '' }, 'verdict', 7, 1, false],
])('for %j, a %s with %i may have %i: %s', async (request, type, recorded, code, isAllowed) => {
  const text = handWritten([ask(1, request), answer(1, { type, code: recorded })]);
  const reply = { type, code, ...(type === 'page' && { items: [] }) };
  expect((await replay(text, () => reply, { bySpec: true })).problems).toHaveLength(isAllowed ? 0 : 1);
});

it.each([
  [273, 'skipped'],
  [1047, 'fail'],
])('a fixture in CCSID %i, which the target lacks, has the verdict %s', async (ccsid, verdict) => {
  const { port } = await serve(() => ({ type: 'result', code: 0 }), [{ ...holder, codePage: codePage(37) }]);
  const target = { connect: verifiedConnector(destination(port)), keys: { key: pki.key } };
  const text = handWritten([]).replaceAll('1047', String(ccsid));
  expect(conclude(await replayTo(text, target, { bySpec: true })).verdict).toBe(verdict);
});
