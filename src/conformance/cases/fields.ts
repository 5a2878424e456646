// spec/3-fields.md, the encoding of fields.
import fc from 'fast-check';
import { ACCEPTOR, casesWith, check, CORE, EVERY_ROLE, HOSTILE, PLATFORM } from '../run/case.js';
import { gives, pings, refuses, rejects } from '../run/expect.js';
import { forAll } from '../steps/for-all.js';
import { FakeProvisioningCore } from '../steps/fake-provisioning-core.js';
import {
  echoes,
  greetingOf,
  rejectsFrame,
  rejectsGreeting,
  checkNoNotedBreach,
  takesGreeting,
} from '../steps/sending.js';
import { deniesNearMisses, logonOf } from '../steps/users.js';
import { swapCase } from '../table/near-misses.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import { blanks, field, MalformedFields, readFields, type WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import { MESSAGES, type MessageName } from '../wire/messages.js';

const end = casesWith(EVERY_ROLE);
const hostile = casesWith(EVERY_ROLE, HOSTILE);
const acceptor = casesWith(ACCEPTOR);
const intruder = casesWith(ACCEPTOR, HOSTILE);
const guessing = casesWith(ACCEPTOR, { allow: ['wrongPasswords'] });
const core = casesWith(CORE, HOSTILE);
const platform = casesWith(PLATFORM, HOSTILE);
const receiver = casesWith(PLATFORM, HOSTILE, { allow: ['provisioning'] });
const audit = casesWith(EVERY_ROLE, { needs: 'tls', schedule: 'last' });

const CHECK = { user: NOBODY, password: 'x' };
const RESULT = { id: 1, result: 'success' };
/** No lease has this number, so a core that lets the fields through changes nothing. */
const NO_LEASE = 2 ** 48 - 1;

const bytes = (hex: string): Buffer => Buffer.from(hex, 'hex');
const reversed = (fields: WireValues): WireValues => Object.fromEntries(Object.entries(fields).reverse());

const malformed = (t: CaseContext, type: MessageName, values: WireValues | Buffer): Promise<void> =>
  rejectsFrame(t, 'MALFORMED', type, values);
const malformedResult = (t: CaseContext, results: WireValues | Buffer): Promise<void> =>
  malformed(t, 'PUT_RESULTS', { lease: NO_LEASE, results });
const malformedName = (t: CaseContext, length: number): Promise<void> =>
  malformed(t, 'GET_CONTEXT', { user: Buffer.alloc(length, 0xc1) });
const malformedText = (t: CaseContext, hex: string): Promise<void> => malformed(t, 'PING', { echo: bytes(hex) });

async function malformedEvent(t: CaseContext, change: WireValues | Buffer): Promise<void> {
  const core = await FakeProvisioningCore.attached(t);
  const events = Buffer.isBuffer(change) ? change : { ...core.addUser(), ...change };
  const { id } = await core.nextRequest('GET_EVENTS');
  await rejects(core.link, core.link.build('EVENTS', { events }, { id }), 'MALFORMED');
}

async function takesChangedGreeting(t: CaseContext, change: (fields: WireValues) => WireValues): Promise<void> {
  const link = await t.connect();
  link.write(greetingOf(t, link, change));
  await takesGreeting(link);
}

function isWellFormedPing(link: SuiteLink, fields: Buffer): boolean {
  try {
    return Boolean(readFields(MESSAGES.PING.layout, fields, link.page));
  } catch (error) {
    if (error instanceof MalformedFields) return false;
    throw error;
  }
}

const someField = fc
  .record({
    tag: fc.constantFrom(1, 200, 255),
    value: fc.uint8Array({ maxLength: 6 }),
    off: fc.constantFrom(0, 0, 0, 0, 1, 256),
  })
  .map(({ tag, value, off }) => field(tag, Buffer.from(value), value.length + off).toString('hex'));

export const FIELD_CASES = [
  hostile('field.overrun', 'FLD-1', 'Fails a field that runs a byte into the fill', (t) =>
    malformed(t, 'PING', field(1, Buffer.from('abc'), 4)),
  ),
  hostile('field.unknown-overrun', 'FLD-1', 'Fails an unknown field that runs past the message', (t) =>
    malformed(t, 'PING', field(200, Buffer.from('abc'), 0xffff)),
  ),
  hostile('field.half-a-length', 'FLD-1', 'Fails a message that ends inside the length of a field', (t) =>
    malformed(t, 'PING', bytes('0100')),
  ),
  core('field.overrun-in-result', 'FLD-1', 'Fails a field that runs past its group, but not past the message', (t) =>
    malformed(t, 'PUT_RESULTS', {
      results: bytes('010006000000000001' + '02000101' + '030004'),
      tag200: 'spare',
      lease: NO_LEASE,
    }),
  ),
  receiver('field.overrun-in-event', 'FLD-1', 'Fails a field that runs past its event', (t) =>
    malformedEvent(t, { attributes: bytes('01000161' + '020004'), tag200: 'spare' }),
  ),
  intruder(
    'field.any-bytes',
    'FLD-1 FLD-2 FLD-5 FLD-10',
    'Answers or fails any fields as the rules say (generated)',
    (t) =>
      forAll(t, fc.array(someField, { maxLength: 4 }), async (parts) => {
        const link = await t.open();
        const fields = bytes(parts.join(''));
        if (!isWellFormedPing(link, fields)) return rejects(link, link.build('PING', fields), 'MALFORMED');
        link.send('PING', fields);
        const seen = await link.next();
        check(seen.kind === 'frame' && seen.name === 'PONG', 'PONG', seen);
        return link.close();
      }),
  ),

  end('field.unknown', 'FLD-2', 'Skips unknown fields: empty, repeated, and not text', async (t) => {
    await echoes(await t.open(), 'known', { tag200: '', tag201: ['twice', 'over'], tag255: bytes('ff00fe') });
  }),
  end('field.unknown-in-greeting', 'FLD-2', 'Skips an unknown field in the greeting', (t) =>
    takesChangedGreeting(t, (fields) => ({ tag200: 'from a later release', ...fields })),
  ),
  core('field.unknown-in-result', 'FLD-2', 'Skips an unknown field inside a result', async (t) => {
    await refuses(
      await t.open(),
      'PUT_RESULTS',
      { lease: NO_LEASE, results: { tag200: 'new', ...RESULT } },
      'LEASE_LOST',
    );
  }),
  receiver('field.unknown-in-event', 'FLD-2', 'Skips an unknown field inside an event', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    await core.applies({ tag200: 'new', ...core.addUser() });
  }),

  end('field.greeting-reversed', 'FLD-3', 'Accepts the fields of the greeting in reverse', (t) =>
    takesChangedGreeting(t, reversed),
  ),
  acceptor('field.request-reversed', 'FLD-3', 'Accepts the password before the user', async (t) => {
    await gives(await t.open(), 'CHECK_PASSWORD', reversed(logonOf(t.user('plain'))), 'OK');
  }),

  hostile('field.missing-in-greeting', 'FLD-4', 'Fails a greeting with no role', (t) =>
    rejectsGreeting(t, 'MALFORMED', { role: undefined }),
  ),
  intruder('field.missing-password', 'FLD-4', 'Fails a check with no password', (t) =>
    malformed(t, 'CHECK_PASSWORD', { user: NOBODY }),
  ),
  intruder('field.missing-all', 'FLD-4', 'Fails a request with no fields', (t) => malformed(t, 'RIGHTS', {})),
  core('field.missing-in-result', 'FLD-4', 'Fails a result with no id', (t) =>
    malformedResult(t, { result: 'success' }),
  ),
  receiver('field.missing-in-event', 'FLD-4', 'Fails an event with no object', (t) =>
    malformedEvent(t, { object: undefined }),
  ),
  platform('field.missing-session-key', 'FLD-4', 'Fails a WELCOME with no session key', (t) =>
    rejectsGreeting(t, 'MALFORMED', { sessionKey: undefined }),
  ),

  hostile('field.optional-twice', 'FLD-5', 'Fails an optional field that appears twice', (t) =>
    malformed(t, 'PING', { echo: ['a', 'a'] }),
  ),
  intruder('field.user-twice', 'FLD-5', 'Fails a check with two users', (t) =>
    malformed(t, 'CHECK_PASSWORD', { ...CHECK, user: [NOBODY, 'CFNOONE'] }),
  ),
  core('field.twice-in-result', 'FLD-5', 'Fails a result with two ids', (t) =>
    malformedResult(t, { ...RESULT, id: [1, 2] }),
  ),

  hostile('field.number-too-long', 'FLD-6', 'Fails a u16 of four bytes', (t) =>
    rejectsGreeting(t, 'MALFORMED', { ccsid: bytes('00000417') }),
  ),
  core('field.number-too-short', 'FLD-6', 'Fails a u48 of four bytes', (t) =>
    malformed(t, 'RENEW', { lease: bytes('ffffffff') }),
  ),
  hostile('field.choice-too-long', 'FLD-6', 'Fails a choice of two bytes', (t) =>
    rejectsGreeting(t, 'MALFORMED', {
      role: { core: bytes('0002'), gateway: bytes('0003'), platform: bytes('0001') }[t.role],
    }),
  ),
  core('field.empty-flag', 'FLD-6', 'Fails a flag of no bytes', (t) =>
    malformed(t, 'ATTACH', { receiver: 'r', fullSync: bytes('') }),
  ),
  platform('field.key-too-short', 'FLD-6', 'Fails a session key of seven bytes', (t) =>
    rejectsGreeting(t, 'MALFORMED', { sessionKey: bytes('133457799bbcdf') }),
  ),

  hostile('field.choice-0', 'FLD-7', 'Fails the role 0', (t) =>
    rejectsGreeting(t, ['MALFORMED', 'WRONG_ROLE'], { role: 0 }),
  ),
  core('field.choice-unlisted', 'FLD-7', 'Fails the result 6', (t) => malformedResult(t, { ...RESULT, result: 6 })),
  core('field.flag-2', 'FLD-7', 'Fails a flag of 2', (t) => malformed(t, 'ATTACH', { receiver: 'r', fullSync: 2 })),
  receiver('field.flag-in-event', 'FLD-7', "Fails an event's flag of 255", (t) => malformedEvent(t, { disabled: 255 })),

  intruder('field.name-of-0', 'FLD-8', 'Fails a name of no bytes', (t) => malformedName(t, 0)),
  intruder('field.name-unpadded', 'FLD-8', 'Fails a name of 7 bytes', (t) => malformedName(t, 7)),
  intruder('field.name-of-12', 'FLD-8', 'Fails a name of 12 bytes', (t) => malformedName(t, 12)),
  intruder('field.name-of-72', 'FLD-8', 'Fails a name of 72 bytes', (t) => malformedName(t, 72)),
  intruder('field.password-of-101', 'FLD-9', 'Fails a password of 101 bytes', (t) =>
    malformed(t, 'CHECK_PASSWORD', { ...CHECK, password: 'p'.repeat(101) }),
  ),
  intruder('field.new-password-of-101', 'FLD-9', 'Fails a new password of 101 bytes', (t) =>
    malformed(t, 'CHANGE_PASSWORD', { ...CHECK, newPassword: 'p'.repeat(101) }),
  ),

  hostile('field.text-latin-1', 'FLD-10', 'Fails text in Latin-1', (t) => malformedText(t, '636166e920')),
  hostile('field.text-overlong', 'FLD-10', 'Fails an overlong UTF-8 form', (t) => malformedText(t, 'c0af')),
  hostile('field.text-surrogate', 'FLD-10', 'Fails a surrogate in UTF-8', (t) => malformedText(t, 'eda080')),
  hostile('field.text-cut-short', 'FLD-10', 'Fails text that ends inside a character', (t) =>
    malformedText(t, '61e282'),
  ),

  acceptor('field.name-padded-to-64', 'FLD-11', 'Removes all the trailing blanks of a name', async (t) => {
    const { name, password } = t.user('plain');
    await gives(await t.open(), 'CHECK_PASSWORD', { user: name.padEnd(64), password }, 'OK');
  }),
  acceptor('field.name-leading-blank', 'FLD-11', 'Keeps a leading blank of a name', async (t) => {
    const link = await t.open();
    await gives(link, 'GET_CONTEXT', { user: t.user('plain').name }, 'OK');
    await gives(link, 'GET_CONTEXT', { user: ` ${t.user('plain').name}` }, 'NOUSER');
  }),
  acceptor(
    'field.name-trailing-nul',
    'FLD-11',
    'Takes only the blank for padding, and not a NUL or a tab',
    async (t) => {
      const link = await t.open();
      const name = link.page.encode(t.user('plain').name);
      for (const byte of [0x00, 0x05]) {
        const user = Buffer.concat([name, Buffer.of(byte), blanks(63 - name.length)]);
        await gives(link, 'GET_CONTEXT', { user }, 'NOUSER');
      }
      await pings(link);
    },
  ),

  guessing('field.password-case', 'FLD-12', 'Keeps the case of a password', (t) =>
    deniesNearMisses(t, 'guessed', (right) => [swapCase(right)]),
  ),
  guessing('field.password-extra-blank', 'FLD-12', 'Does not trim a blank that was added to a password', (t) =>
    deniesNearMisses(t, 'guessed', (right) => [`${right} `, ` ${right}`]),
  ),
  guessing('field.password-own-blanks', 'FLD-12', "Needs the blanks at a password's ends", (t) =>
    deniesNearMisses(t, 'blanks', (right) => [right.trimEnd(), right.trimStart()]),
  ),
  guessing('field.password-nul', 'FLD-12', 'Does not end a password at a NUL', (t) =>
    deniesNearMisses(t, 'guessed', (right) => [`${right}\0more`]),
  ),
  guessing('field.password-last-of-100', 'FLD-12', 'Compares a phrase to its last character', (t) =>
    deniesNearMisses(t, 'phrase', (right) => [`${right.slice(0, -1)}?`, right.slice(0, 8)]),
  ),

  audit('field.sends-well-formed', 'FLD-13', 'Sends only fields that the rules accept', (t) =>
    checkNoNotedBreach(t, 'FLD-13', 'well-formed fields'),
  ),
];
