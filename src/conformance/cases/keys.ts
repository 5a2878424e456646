// spec/2-frames.md, Encryption.
import fc from 'fast-check';
import { ACCEPTOR, casesWith, check, EVERY_ROLE, HOSTILE } from '../run/case.js';
import { failsWith, pings, rejects } from '../run/expect.js';
import { forAll } from '../steps/for-all.js';
import { echoes, rejectsFrame, rejectsGreeting, checkNoNotedBreach } from '../steps/sending.js';
import type { TargetHolder, HolderPurpose } from '../target/target-file.js';
import type { CaseContext } from '../run/case-context.js';
import { AT, hex, randomKey, RECORD, sameKey, WEAK_KEYS } from '../wire/frames.js';
import type { SuiteLink } from '../wire/link.js';
import { returnCode, type SpecErrorName } from '../wire/messages.js';

const end = casesWith(EVERY_ROLE);
const hostile = casesWith(EVERY_ROLE, HOSTILE);
const acceptor = casesWith(ACCEPTOR);
const intruder = casesWith(ACCEPTOR, HOSTILE);
const alone = casesWith(ACCEPTOR, { schedule: 'alone' });
const audit = casesWith(EVERY_ROLE, { needs: 'tls', schedule: 'last' });

const SAMPLES = 12;

const flip = (bytes: Buffer, offset: number, bit = 1): number =>
  bytes.writeUInt8(bytes.readUInt8(offset) ^ (1 << bit), offset);

async function rejectsDamage(
  t: CaseContext,
  offset: number,
  codes: SpecErrorName | SpecErrorName[],
  bit?: number,
): Promise<void> {
  const link = await t.open();
  const bytes = link.build(
    'PING',
    { echo: 'damage' },
    { records: 2, note: `with a bit of byte ${offset} flipped on the way` },
  );
  flip(bytes, offset, bit);
  await rejects(link, bytes, codes);
}

async function sessionKeys(t: CaseContext): Promise<Buffer[]> {
  const keys: Buffer[] = [];
  while (keys.length < SAMPLES) {
    const link = await t.open();
    keys.push(link.sessionKey ?? link.key);
    link.close();
  }
  return keys;
}

function underPreviousKey(t: CaseContext, purpose: HolderPurpose): { holder: TargetHolder; key: Buffer } {
  const holder = t.holder(purpose);
  return { holder, key: Buffer.from(t.given(holder.previousKey, `holders.${purpose}.previousKey`).key, 'hex') };
}

async function failsAsExpired(link: SuiteLink, ms?: number): Promise<void> {
  const error = await failsWith(link, 'KEY_EXPIRED', ms);
  check(error.fields.returnCode === returnCode('KEYEXPIRED'), 'returnCode 23', error);
}

async function greetsAndPings(t: CaseContext, link: SuiteLink): Promise<void> {
  await t.greet(link);
  await pings(link);
}

export const KEY_CASES = [
  audit('key.sends-under-right-key', 'KEY-1', 'Encrypts each body under the key for its type', (t) =>
    checkNoNotedBreach(t, 'KEY-1', 'the KEY for a greeting, none for an ERROR, and else the session key'),
  ),
  audit('key.sends-fresh-ivs', 'KEY-4', 'Sends IVs that have its own first bit, and never repeats one', (t) =>
    checkNoNotedBreach(t, 'KEY-4', 'a new IV for each frame, whose first bit tells the end'),
  ),
  end('key.greeting-iv-fresh', 'KEY-4', 'Uses another IV for the greeting of each connection', async (t) => {
    const ivs = new Set<string>();
    for (let count = 0; count < 3; count++) {
      const link = await t.connect();
      await t.greet(link);
      const iv = hex(link.greetingIv ?? Buffer.of());
      check(!ivs.has(iv), 'a new IV under the KEY each time', `the IV ${iv} twice`);
      ivs.add(iv);
    }
  }),

  hostile('key.wrong-for-greeting', 'KEY-2', 'Fails a greeting under another key', (t) =>
    rejectsGreeting(t, 'WRONG_KEY', {}, { key: randomKey(), note: 'under a random key' }),
  ),
  intruder('key.of-another-holder', 'KEY-2', "Fails a greeting under another holder's KEY", (t) =>
    rejectsGreeting(
      t,
      'WRONG_KEY',
      {},
      { key: Buffer.from(t.holder('other').key, 'hex'), note: "under another's KEY" },
    ),
  ),
  hostile('key.holders-key-after-greeting', 'KEY-2', 'Fails a request under the KEY, not the session key', (t) =>
    rejectsFrame(t, 'WRONG_KEY', 'PING', {}, { key: Buffer.from(t.holder('main').key, 'hex'), note: 'under the KEY' }),
  ),
  intruder('key.of-another-session', 'KEY-2', "Fails a request under another connection's session key", async (t) => {
    const { sessionKey: key } = await t.open();
    await rejectsFrame(t, 'WRONG_KEY', 'PING', {}, { key, note: "under the first connection's session key" });
  }),
  hostile('key.body-in-clear', 'KEY-2', 'Fails a request that is not encrypted', (t) =>
    rejectsFrame(t, 'WRONG_KEY', 'PING', {}, { key: undefined, note: 'in the clear' }),
  ),
  hostile('key.damaged-iv', 'KEY-2', 'Takes a damaged IV for a wrong key', (t) => rejectsDamage(t, AT.iv, 'WRONG_KEY')),

  hostile('key.wrong-checksum', 'KEY-3', 'Fails a wrong checksum', (t) =>
    rejectsFrame(
      t,
      'BAD_CHECKSUM',
      'PING',
      {},
      { damage: (frame) => flip(frame, AT.checksum), note: 'with a wrong checksum' },
    ),
  ),
  hostile('key.damaged-header', 'KEY-3', 'Takes the checksum over the header too', (t) =>
    rejectsDamage(t, AT.id, 'BAD_CHECKSUM'),
  ),
  hostile('key.damaged-fill', 'KEY-3', 'Takes the checksum over the fill too', (t) =>
    rejectsDamage(t, 3 * RECORD - 1, 'BAD_CHECKSUM'),
  ),
  intruder(
    'key.any-flipped-bit',
    'KEY-3 KEY-2',
    'Notices any one flipped bit after the record count (generated)',
    (t) =>
      forAll(
        t,
        fc.record({ offset: fc.integer({ min: AT.records + 2, max: 3 * RECORD - 1 }), bit: fc.nat(7) }),
        ({ offset, bit }) => {
          const spoilsMark = (offset >= AT.iv && offset < AT.iv + 4) || (offset >= AT.mark && offset < AT.length);
          return rejectsDamage(t, offset, spoilsMark ? 'WRONG_KEY' : 'BAD_CHECKSUM', bit);
        },
      ),
  ),

  acceptor(
    'key.session-key-fresh',
    'KEY-5',
    'Picks a session key for each connection, far from the others',
    async (t) => {
      const keys = await sessionKeys(t);
      // Two random keys share their first or last five bytes about once in 2^34 times. A counter's do all the time.
      const close = (one: Buffer, other: Buffer): boolean =>
        sameKey(one.subarray(0, 5), other) || sameKey(one.subarray(3), other.subarray(3));
      const alike = keys.some((key, index) => keys.slice(0, index).some((earlier) => close(key, earlier)));
      check(!alike, 'unrelated session keys', `two of ${SAMPLES} that are the same, or nearly so`);
    },
  ),
  acceptor('key.session-key-is-not-key', 'KEY-5', 'Does not use the KEY as the session key', async (t) => {
    const link = await t.open();
    check(!sameKey(link.key, link.sessionKey ?? link.key), 'a session key other than the KEY', 'the KEY');
  }),
  acceptor('key.session-key-not-weak', 'KEY-6', 'Picks no weak or semi-weak session key', async (t) => {
    const weak = (await sessionKeys(t)).some((key) => WEAK_KEYS.some((listed) => sameKey(listed, key)));
    check(!weak, 'session keys that FIPS 74 does not list', 'a weak or semi-weak key');
  }),

  acceptor(
    'key.previous-in-grace',
    'KEY-7',
    'Accepts the previous KEY in its grace period, and answers under it',
    async (t) => {
      await greetsAndPings(t, await t.connect(underPreviousKey(t, 'rotating')));
    },
  ),
  acceptor('key.current-in-grace', 'KEY-7', 'Accepts the new KEY during the grace period', async (t) => {
    await greetsAndPings(t, await t.connect({ holder: t.holder('rotating') }));
  }),
  intruder(
    'key.previous-after-grace',
    'KEY-8',
    'Fails the previous KEY after its grace period with code 23',
    async (t) => {
      const link = await t.connect(underPreviousKey(t, 'lapsed'));
      link.send('HELLO', t.hello());
      await failsAsExpired(link);
      await greetsAndPings(t, await t.connect({ holder: t.holder('lapsed') }));
    },
  ),
  intruder('key.wrong-after-grace', 'KEY-2 KEY-8', 'Tells a wrong key from an expired one', async (t) => {
    const link = await t.connect({ holder: t.holder('lapsed'), key: randomKey() });
    await rejects(link, link.build('HELLO', t.hello(), { note: 'under a random key' }), 'WRONG_KEY');
  }),
  alone('key.grace-ends-while-open', 'KEY-9', 'Fails an open connection when the grace of its key ends', async (t) => {
    const endGrace = t.hook('endGrace');
    const [old, current] = [await t.open(underPreviousKey(t, 'ending')), await t.open({ holder: t.holder('ending') })];
    await endGrace();
    await failsAsExpired(old, t.times.limitMs + t.times.slackMs);
    await pings(current);
  }),

  end('key.accepts-any-iv', 'KEY-10', 'Accepts an IV of zeros, of ones, and one that it has seen', async (t) => {
    const link = await t.open();
    for (const byte of [0, 0xff, 0xff]) {
      const iv = Buffer.alloc(8, byte);
      await echoes(link, 'iv', {}, { iv, note: `with the IV ${hex(iv)}` });
    }
  }),
];
