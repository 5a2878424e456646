// Writes fixtures/vectors/*.json from the built codec. Each broken frame's error and rule are taken from the spec.
import { writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { DesCipher } from '../dist/protocol/des.js';
import { CCSIDS, codePage } from '../dist/protocol/ebcdic.js';
import { ERRORS } from '../dist/protocol/errors.js';
import { encodeFrame, encodeRawFrame, isClear } from '../dist/protocol/frame.js';
import { categoryOf, MESSAGES } from '../dist/protocol/messages.js';

const KEY = '0123456789ABCDEF';
const SESSION_KEY = '133457799BBCDFF1';
const password = 'Not a secret';
const user = 'ALICE';
const event = { id: 1, kind: 'addGroup', object: 'g1', name: 'payroll', attributes: [], groups: [] };

const SAMPLES = [
  { type: 'hello', minVersion: 1, maxVersion: 1, role: 'platform', ccsid: 1047 },
  { type: 'welcome', version: 1, role: 'core', ccsid: 1047, sessionKey: SESSION_KEY, maxInFlight: 256 },
  { type: 'goAway', text: 'Done' },
  { type: 'error', code: 12, text: 'The previous key is past its grace period', returnCode: 23 },
  { type: 'ping' },
  { type: 'checkPassword', user, password },
  { type: 'changePassword', user: 'EIGHTCHR', password: '', newPassword: ' Blanks at both ends ' },
  {
    type: 'resetPassword',
    user: 'NINECHARS',
    newPassword: 'x'.repeat(100),
    admin: 'HELPDESK',
    adminPassword: password,
  },
  { type: 'getContext', user: '' },
  { type: 'groupMembers', group: 'payroll', cursor: 'next' },
  { type: 'listEquivalences', user: 'N'.repeat(64) },
  { type: 'securityEquals', user, object: '.payroll.groups.example.com' },
  { type: 'readAttribute', object: 'alice', attribute: 'Home Directory' },
  { type: 'rights', trustee: 'helpdesk', object: 'alice', attribute: 'Entry Rights', rights: 'RW' },
  { type: 'includeExclude', user: '$SYS#1@' },
  { type: 'logon', user, password, newPassword: 'Nor is this' },
  { type: 'attach', receiver: 'sample', fullSync: true },
  { type: 'getEvents', lease: 2 ** 48 - 1, max: 100, waitMs: 0 },
  {
    type: 'putResults',
    lease: 1,
    results: [
      { id: 1, result: 'success', association: 'PAYROLL' },
      { id: 2, result: 'error', reason: 'Not a legal logonid' },
    ],
  },
  { type: 'renew', lease: 1 },
  { type: 'detach', lease: 1 },
  { type: 'getPopulation', max: 65535 },
  { type: 'refusal', code: 19 },
  { type: 'pong', echo: 'Fills the record exactly'.padEnd(67, '.') },
  { type: 'pong', echo: 'Spills one byte into a second record'.padEnd(68, '.') },
  { type: 'result', code: 3, reason: 'The answer was lost', uncertain: true },
  { type: 'verdict', code: 0, expiresIn: 0, interval: 7776000 },
  { type: 'value', code: 0, value: '/u/zoë/山田/𝄞' },
  { type: 'page', code: 0, items: ['.alice.people', '', '.bob.people'], cursor: 'next' },
  { type: 'entry', code: 1, decidedBy: 'directory', messages: [{ id: 'ACF01012', text: 'PASSWORD NOT MATCHED' }] },
  { type: 'lease', lease: 1, seconds: 30, journal: 'j1' },
  {
    type: 'events',
    events: [
      event,
      {
        ...{ id: 2, kind: 'addUser', object: 'u1', name: 'alice', dn: 'uid=alice,dc=example,dc=com', disabled: false },
        ...{ attributes: [{ name: 'cn', value: 'Alice Sample' }], groups: ['payroll'], allGroups: true },
      },
    ],
    pending: 0,
  },
  { type: 'checkPassword', user, password, wantFullName: true },
  { type: 'verdict', code: 1, object: 'u1', fullName: 'Zoë Sample' },
  { type: 'verdict', code: 0, object: 'u1', fullName: '' },
  { type: 'result', code: 0, object: 'u1' },
  { type: 'value', code: 0, value: '.alice.people', object: 'u1' },
  { type: 'page', code: 0, items: ['.payroll.groups'], object: 'u1' },
  {
    type: 'putAdoptions',
    first: 500,
    total: 502,
    held: [
      {
        ...{ kind: 'user', object: 'u1', name: 'alice', fullName: 'Alice Sample' },
        ...{ record: 'ALICE', recordFullName: 'ALICE OTHER', reason: 'It has READALL' },
      },
      { kind: 'group', object: 'g1', name: 'payroll', record: 'PAYROLL', reason: 'It has a mask' },
    ],
  },
  { type: 'putAdoptions', first: 0, total: 0, held: [] },
  { type: 'verdict', code: 22, object: 'u1', reason: 'It is outside the logon hours.' },
  { type: 'verdict', code: 0, object: 'u1', recentChange: 'c1' },
  { type: 'result', code: 0, object: 'u1', recentChange: 'c1' },
  {
    type: 'putReconciliation',
    ...{ logonids: 20000, leavers: 1, orphans: 312, missing: 2, unlinked: 3, renamed: 0 },
    ...{ changedFields: 14, extraMembers: 5, missingMembers: 6, unknown: 0, hostOwned: 40 },
  },
  {
    type: 'trust',
    authority: 'NEW',
    previous: 'OLD',
    link: 'LINK',
    retired: ['AB12'],
    revoked: ['4F', '41'],
    signature: 'c2ln',
  },
  { type: 'renewCertificate', request: 'REQUEST', peer: { certificate: 'CERTIFICATE', proof: 'c2ln' } },
  { type: 'hello', minVersion: 1, maxVersion: 1, role: 'platform', ccsid: 1047, takesQuestions: true },
  { type: 'getLogons', taken: 6 },
  {
    type: 'logons',
    series: 's1',
    batch: 7,
    logons: [
      { at: 1_900_000_020_000, user: 'ALICE', code: 0, fallback: true, source: 'TSO' },
      { at: 1_900_000_021_000, user: 'BOB', code: 5, source: 'TSO', message: 'FOA002E', reason: 'it is suspended' },
    ],
    counts: [{ at: 1_900_000_020_000, allowed: 4, refused: 1, fallbacks: 1 }],
    omitted: 3,
  },
  { type: 'forecastLogon', user: 'bob', code: 0, expiresIn: 86_400, object: 'u2', fullName: 'Bob Sample' },
  {
    type: 'forecast',
    code: 5,
    judge: 'host',
    ...{ reason: 'it is suspended', advice: 'Lift that.', localReason: 'it is excluded', localAdvice: 'Include it.' },
    logonid: {
      name: 'BOB',
      fullName: 'BOB S',
      object: 'u2',
      bars: ['suspended'],
      roles: ['PAY'],
      storedPassword: true,
    },
    notes: ['A note.'],
    changes: [{ at: 1_900_000_000_000, text: 'SUSPEND' }],
  },
  // GWY-21: a denial, though the code is that of a refused connection.
  {
    type: 'verdict',
    code: 4,
  },
];

const hex = (bytes) => bytes.toString('hex').toUpperCase();
const bytes = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const cipher = new DesCipher(bytes(SESSION_KEY));
const envelope = { requestId: 1, sequence: 1, iv: bytes('1122334455667701') };

function sound(message, ccsid = 1047) {
  const { number } = MESSAGES[message.type];
  const key = ['hello', 'welcome'].includes(message.type) ? KEY : SESSION_KEY;
  const requestId = categoryOf(number) === 'control' ? 0 : 1;
  const sequence = key === KEY ? 0 : 1;
  const fromAcceptor = message.type === 'welcome' || categoryOf(number) === 'reply';
  const iv = isClear(number) ? Buffer.alloc(8) : fromAcceptor ? bytes('99AABBCCDDEEFF01') : envelope.iv;
  const frame = encodeFrame(message, { requestId, sequence, iv }, new DesCipher(bytes(key)), codePage(ccsid));
  const plain = Buffer.from(frame);
  if (!isClear(number)) new DesCipher(bytes(key)).decryptInPlace(plain, 24, 80);
  return { message, ccsid, key, requestId, sequence, iv: hex(iv), plain: hex(plain), frame: hex(frame) };
}

const raw = (type, fields) => encodeRawFrame(MESSAGES[type].number, bytes(fields), envelope, cipher);
const ping = () => raw('ping', '');

function patched(frame, offset, digits) {
  frame.set(bytes(digits), offset);
  return frame;
}

/** Changes a frame under its encryption, and mends its checksum. */
function resealed(frame, offset, digits) {
  cipher.decryptInPlace(frame, 24, 80);
  patched(patched(frame, offset, digits), 84, '00000000').writeUInt32BE(crc32(frame), 84);
  cipher.encryptInPlace(frame, 24, 80);
  return frame;
}

const NAME = '01 0008 C1D3C9C3C5404040';
const BROKEN = [
  ['The magic is ASCII', patched(ping(), 0, '464F5554'), 'BAD_HEADER', 'FRM-2'],
  ['Format 2', patched(ping(), 4, '02'), 'BAD_HEADER', 'FRM-3'],
  ['No body records', patched(ping(), 16, '0000'), 'BAD_HEADER', 'FRM-4'],
  ['819 body records', patched(ping(), 16, '0333'), 'FRAME_TOO_LARGE', 'FRM-5'],
  ['The length is one too many for the body', resealed(ping(), 88, '0047'), 'MALFORMED', 'FRM-11'],
  ['Under another key', encodeRawFrame(16, bytes(''), envelope, new DesCipher(bytes(KEY))), 'WRONG_KEY', 'KEY-2'],
  ['The request id was changed', patched(ping(), 11, '02'), 'BAD_CHECKSUM', 'KEY-3'],
  ['The last block was changed', patched(ping(), 152, '00'.repeat(8)), 'BAD_CHECKSUM', 'KEY-3'],
  ['A field runs past the end', raw('ping', '01 0005 4142'), 'MALFORMED', 'FLD-1'],
  ['The password is missing', raw('checkPassword', NAME), 'MALFORMED', 'FLD-4'],
  ['The user appears twice', raw('getContext', NAME + NAME), 'MALFORMED', 'FLD-5'],
  ['A u48 of four bytes', raw('renew', '01 0004 00000001'), 'MALFORMED', 'FLD-6'],
  ['A flag of 2', raw('attach', '01 0001 72 02 0001 02'), 'MALFORMED', 'FLD-7'],
  ['A name with no padding', raw('getContext', '01 0005 C1D3C9C3C5'), 'MALFORMED', 'FLD-8'],
  ['A password of 101 bytes', raw('checkPassword', `${NAME} 02 0065 ${'A7'.repeat(101)}`), 'MALFORMED', 'FLD-9'],
  ['Text with an overlong UTF-8 form', raw('ping', '01 0002 C080'), 'MALFORMED', 'FLD-10'],
];

const UNUSUAL = [
  ['An unknown field', raw('getContext', `C8 0002 FFFF ${NAME}`), 'FLD-2', { type: 'getContext', user }],
  [
    'Fields in another order',
    raw('checkPassword', `02 0001 A7 ${NAME}`),
    'FLD-3',
    { type: 'checkPassword', user, password: 'x' },
  ],
  [
    'More padding than needed',
    raw('getContext', `01 0010 C1D3C9C3C5${'40'.repeat(11)}`),
    'FLD-11',
    { type: 'getContext', user },
  ],
  ['Reserved bytes are set', resealed(ping(), 40, 'FFFF'), 'FRM-10', { type: 'ping' }],
  ['The fill is not blank', resealed(ping(), 100, '0000'), 'FRM-10', { type: 'ping' }],
];

const received = (name, frame, rule) => ({ name, rule, ccsid: 1047, key: SESSION_KEY, frame: hex(frame) });
const FILES = {
  messages: SAMPLES.map((message) => sound(message)),
  'code-pages': CCSIDS.map((ccsid) => {
    const currency = codePage(ccsid).canEncode('€') ? '€' : '¤';
    return sound({ type: 'checkPassword', user: '$A#B@', password: `[]{}\\|!^~\`¬£¢ÄÅéñß${currency}` }, ccsid);
  }),
  unusual: UNUSUAL.map(([name, frame, rule, message]) => ({ ...received(name, frame, rule), message })),
  malformed: BROKEN.map(([name, frame, error, rule]) => ({
    ...received(name, frame, rule),
    error,
    code: ERRORS[error].code,
  })),
};

for (const [name, vectors] of Object.entries(FILES)) {
  const path = new URL(`../fixtures/vectors/${name}.json`, import.meta.url);
  writeFileSync(path, `${JSON.stringify({ fanoutVectors: 1, vectors }, null, 2)}\n`);
}
