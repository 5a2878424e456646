// spec/4-connection.md, The greeting.
import { ACCEPTOR, casesWith, check, EVERY_ROLE, HOSTILE, PLATFORM } from '../run/case.js';
import { pings, rejects } from '../run/expect.js';
import { receiveHello, sendHello, welcomeFields } from '../run/greet.js';
import { rejectsGreeting } from '../steps/sending.js';
import type { CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { WEAK_KEYS } from '../wire/frames.js';
import type { SuiteLink, FrameOverrides } from '../wire/link.js';
import { UNASSIGNED, type MessageName } from '../wire/messages.js';
import { isFrame, isHangUp } from '../wire/observation.js';

const first = casesWith(ACCEPTOR, { needs: 'nothing' });
const acceptor = casesWith(ACCEPTOR);
const intruder = casesWith(ACCEPTOR, HOSTILE);
const hostile = casesWith(EVERY_ROLE, HOSTILE);
const firstOfPlatform = casesWith(PLATFORM, { needs: 'nothing' });
const platform = casesWith(PLATFORM);
const impostor = casesWith(PLATFORM, HOSTILE);

const weakKey = (index: number): Buffer => Buffer.from(WEAK_KEYS[index] ?? []);
const aWelcome = (link: SuiteLink): WireValues => welcomeFields(link, { ccsid: link.page.ccsid });

async function rejectsFirst(
  t: CaseContext,
  type: MessageName | number,
  values: (link: SuiteLink) => WireValues = () => ({}),
  overrides?: FrameOverrides,
): Promise<void> {
  const link = await t.connect();
  await rejects(link, link.build(type, values(link), overrides), 'UNEXPECTED_FRAME');
}

async function rejectsAfterwards(
  t: CaseContext,
  type: MessageName,
  values: (link: SuiteLink) => WireValues,
): Promise<void> {
  const link = await t.open();
  await rejects(link, link.build(type, values(link)), 'UNEXPECTED_FRAME');
}

async function acceptsWelcome(t: CaseContext, changes: WireValues): Promise<void> {
  const link = await t.connect();
  await t.greet(link, changes);
  await pings(link);
}

export const GREETING_CASES = [
  firstOfPlatform('greeting.hello', 'GRT-1', 'Begins with a HELLO that offers version 1 as a platform', async (t) => {
    const hello = await receiveHello(await t.handshake());
    const { role, minVersion = 0, maxVersion = 0 } = hello.fields;
    check(
      role === 'platform' && minVersion <= 1 && maxVersion >= 1,
      'the role platform, and a range with version 1',
      hello,
    );
  }),
  platform('greeting.waits-for-welcome', 'GRT-1', 'Sends nothing more until the WELCOME', async (t) => {
    const seen = await (await t.connect()).next(t.times.quietMs);
    check(seen.kind === 'time-out' || isHangUp(seen) || isFrame(seen, 'ERROR'), 'nothing, or an ERROR', seen);
  }),

  intruder('greeting.request-first', 'GRT-2', 'Fails a request before the HELLO', (t) => rejectsFirst(t, 'PING')),
  intruder('greeting.goaway-first', 'GRT-2', 'Fails a GOAWAY before the HELLO', (t) => rejectsFirst(t, 'GOAWAY')),
  intruder('greeting.welcome-first', 'GRT-2', 'Fails a WELCOME from the dialer', (t) =>
    rejectsFirst(t, 'WELCOME', aWelcome),
  ),
  intruder('greeting.unknown-control-first', 'GRT-2', 'Fails an unknown control frame before the HELLO', (t) =>
    rejectsFirst(t, UNASSIGNED.control),
  ),

  first('greeting.welcome', 'GRT-3', 'Answers a HELLO with its role, the same page and room for 16', async (t) => {
    const link = await t.dial();
    const welcome = await sendHello(link.ending ? link : t.requireTrust(link), t.hello());
    const { version, role, ccsid, maxInFlight = 0 } = welcome.fields;
    const own = t.role === 'core' ? 'core' : 'platform';
    const right = version === 1 && role === own && ccsid === 1047 && maxInFlight >= 16 && welcome.id === 0;
    check(right, `version 1, the role ${own}, CCSID 1047 and a maxInFlight of 16 or more`, welcome);
  }),
  acceptor('greeting.waits-for-hello', 'GRT-3', 'Sends nothing before the HELLO', async (t) => {
    const link = await t.connect();
    const seen = await link.next(t.times.quietMs);
    check(seen.kind === 'time-out', 'nothing', seen);
    await t.greet(link);
  }),
  acceptor('greeting.wide-range', 'GRT-3', 'Picks version 1 from a wider range', async (t) => {
    const welcome = await sendHello(await t.connect(), t.hello({ minVersion: 0, maxVersion: 0xffff }));
    check(welcome.fields.version === 1, 'version 1', welcome);
  }),

  intruder('greeting.only-later-versions', 'GRT-4', 'Fails a range above its versions', (t) =>
    rejectsGreeting(t, 'UNSUPPORTED_VERSION', { minVersion: 60_000, maxVersion: 0xffff }),
  ),
  intruder('greeting.only-version-0', 'GRT-4', 'Fails a range below its versions', (t) =>
    rejectsGreeting(t, 'UNSUPPORTED_VERSION', { minVersion: 0, maxVersion: 0 }),
  ),
  intruder('greeting.empty-range', 'GRT-4', 'Fails a range whose ends are the wrong way round', (t) =>
    rejectsGreeting(t, 'UNSUPPORTED_VERSION', { minVersion: 2, maxVersion: 1 }),
  ),
  intruder('greeting.claims-core', 'GRT-5', 'Fails a HELLO that claims the role core', (t) =>
    rejectsGreeting(t, 'WRONG_ROLE', { role: 'core' }),
  ),
  intruder('greeting.claims-other-dialer', 'GRT-5', "Fails a HELLO that claims the other link's role", (t) =>
    rejectsGreeting(t, 'WRONG_ROLE', { role: t.role === 'core' ? 'client' : 'platform' }),
  ),
  intruder('greeting.unknown-page', 'GRT-6', 'Fails a CCSID that is no code page', (t) =>
    rejectsGreeting(t, 'UNSUPPORTED_CODE_PAGE', { ccsid: 65_000 }),
  ),
  intruder('greeting.page-0', 'GRT-6', 'Does not take CCSID 0 for a default', (t) =>
    rejectsGreeting(t, 'UNSUPPORTED_CODE_PAGE', { ccsid: 0 }),
  ),

  hostile('greeting.hello-again', 'GRT-7', 'Fails a HELLO after the greeting', (t) =>
    rejectsAfterwards(t, 'HELLO', () => t.hello()),
  ),
  hostile('greeting.welcome-again', 'GRT-7', 'Fails a WELCOME after the greeting', (t) =>
    rejectsAfterwards(t, 'WELCOME', aWelcome),
  ),

  platform('greeting.smallest-window', 'GRT-8', 'Accepts a maxInFlight of 16', (t) =>
    acceptsWelcome(t, { maxInFlight: 16 }),
  ),
  platform('greeting.largest-window', 'GRT-8', 'Accepts a maxInFlight of 65,535', (t) =>
    acceptsWelcome(t, { maxInFlight: 0xffff }),
  ),
  platform('greeting.key-of-even-parity', 'GRT-8', 'Accepts a session key whatever its parity bits', (t) =>
    acceptsWelcome(t, { sessionKey: Buffer.from('123556789abddef0', 'hex') }),
  ),

  impostor('greeting.version-not-offered', 'GRT-9', 'Fails a version that it did not offer', (t) =>
    rejectsGreeting(t, 'UNSUPPORTED_VERSION', { version: 0xffff }),
  ),
  impostor('greeting.role-not-core', 'GRT-9', "Fails a WELCOME whose role is not the certificate's", (t) =>
    rejectsGreeting(t, 'WRONG_ROLE', { role: 'platform' }),
  ),
  impostor('greeting.another-page', 'GRT-9', 'Fails a WELCOME in another code page', async (t) => {
    const { ccsid } = (await t.greetedAt()).page;
    await rejectsGreeting(t, 'UNSUPPORTED_CODE_PAGE', { ccsid: ccsid === 37 ? 500 : 37 });
  }),
  impostor('greeting.weak-session-key', 'GRT-9', 'Fails a weak session key', (t) =>
    rejectsGreeting(t, 'MALFORMED', { sessionKey: weakKey(0) }),
  ),
  impostor('greeting.semi-weak-session-key', 'GRT-9', 'Fails a semi-weak session key with other parity bits', (t) =>
    rejectsGreeting(t, 'MALFORMED', { sessionKey: Buffer.from(weakKey(6).map((byte) => byte ^ 1)) }),
  ),
  impostor('greeting.window-of-15', 'GRT-9', 'Fails a maxInFlight of 15', (t) =>
    rejectsGreeting(t, 'MALFORMED', { maxInFlight: 15 }),
  ),

  impostor('greeting.request-for-welcome', 'GRT-10', 'Fails a request in place of the WELCOME', (t) =>
    rejectsFirst(t, 'PING'),
  ),
  impostor('greeting.hello-for-welcome', 'GRT-10', 'Fails a HELLO in place of the WELCOME', (t) =>
    rejectsFirst(t, 'HELLO', () => t.hello({ role: 'core' })),
  ),
];
