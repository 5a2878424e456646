// spec/4-connection.md, Ending.
import { ACCEPTOR, casesWith, check, EVERY_ROLE, HOSTILE, NotApplicable, PLATFORM } from '../run/case.js';
import { ask, closes, failsWith, gives, isRefusal, pings, rejects, replies, replyTo } from '../run/expect.js';
import { FakeProvisioningCore } from '../steps/fake-provisioning-core.js';
import { holdRequests } from '../steps/relay.js';
import { checkNoNotedBreach } from '../steps/sending.js';
import { changeableUser, logonOf, newPassword } from '../steps/users.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import { AT } from '../wire/frames.js';
import { answerPings, type SuiteLink } from '../wire/link.js';
import { errorCode } from '../wire/messages.js';
import { isFrame, isHangUp } from '../wire/observation.js';

const end = casesWith(EVERY_ROLE);
const hostile = casesWith(EVERY_ROLE, HOSTILE);
const acceptor = casesWith(ACCEPTOR);
const intruder = casesWith(ACCEPTOR, HOSTILE);
const changing = casesWith(ACCEPTOR, HOSTILE, { allow: ['passwordChanges'] });
const platform = casesWith(PLATFORM, HOSTILE);
const alone = casesWith(EVERY_ROLE, { schedule: 'alone' });
const audit = casesWith(EVERY_ROLE, { needs: 'tls', schedule: 'last' });

const damaged = (link: SuiteLink): Buffer =>
  link.build(
    'PING',
    {},
    {
      note: 'with a wrong checksum',
      damage: (frame) => frame.writeUInt8(~frame.readUInt8(AT.checksum) & 0xff, AT.checksum),
    },
  );

async function closesOnError(link: SuiteLink, code: number): Promise<void> {
  link.send('ERROR', { code, text: 'A test of the conformance suite' });
  await closes(link);
}

/** What makes the target end its connections in good order: the hook, or the end of a platform's command. */
function shutdownOf(t: CaseContext): () => Promise<void> {
  const { fakeCores, target } = t;
  return fakeCores && target.launch ? () => fakeCores.stopProgram() : t.hook('restart');
}

export const ENDING_CASES = [
  hostile('ending.error-then-close', 'END-1', 'Sends one ERROR for two bad frames, and closes', async (t) => {
    const link = await t.open();
    await rejects(link, Buffer.concat([damaged(link), damaged(link)]), 'BAD_CHECKSUM');
  }),
  changing('ending.nothing-after-fault', 'END-1', 'Does not act on a password change behind a bad frame', async (t) => {
    const [link, witness] = [await t.open(), await t.open()];
    const logon = await changeableUser(t, witness);
    link.write(damaged(link), link.build('CHANGE_PASSWORD', { ...logon, newPassword: newPassword() }));
    await failsWith(link, 'BAD_CHECKSUM');
    await witness.next(t.times.quietMs);
    await gives(witness, 'CHECK_PASSWORD', logon, 'OK');
  }),

  hostile('ending.on-error', 'END-2', 'Closes on an ERROR, and sends none back', async (t) => {
    await closesOnError(await t.open(), errorCode('INTERNAL'));
  }),
  hostile('ending.on-unknown-error', 'END-2', 'Closes on an ERROR whose code it does not know', async (t) => {
    await closesOnError(await t.open(), 60_000);
  }),
  hostile('ending.on-error-for-greeting', 'END-2', 'Closes on an ERROR in place of the greeting', async (t) => {
    await closesOnError(await t.connect(), errorCode('INTERNAL'));
  }),

  platform('ending.no-check-after-goaway', 'END-3', "Sends a client's check elsewhere after a GOAWAY", async (t) => {
    const { asked, client } = await holdRequests(t, 1);
    const [{ link }] = asked;
    link.responder = answerPings;
    link.send('GOAWAY', { text: 'A test' });
    // The platform has read the GOAWAY by the time that it reacts to a PING behind it, however it does.
    await ask(link, 'PING').catch(() => undefined);
    client.send('GET_CONTEXT', { user: NOBODY });
    const seen = await link.next(t.times.quietMs);
    check(!isFrame(seen, 'GET_CONTEXT'), 'no new request on this connection', seen);
  }),
  platform('ending.no-fetch-after-goaway', 'END-3', 'Fetches no more events after a GOAWAY', async (t) => {
    const core = await FakeProvisioningCore.attached(t);
    const { id } = await core.nextRequest('GET_EVENTS');
    core.link.write(core.link.build('GOAWAY'), core.link.build('EVENTS', { pending: 1 }, { id }));
    const seen = await core.link.next(t.times.quietMs * 3);
    check(!isFrame(seen, 'GET_EVENTS'), 'no new request on this connection', seen);
  }),

  end('ending.answers-before-goaway', 'END-4', 'Answers the PINGs that came before a GOAWAY', async (t) => {
    const link = await t.open();
    link.write(link.build('PING'), link.build('PING'), link.build('GOAWAY', { text: 'Done' }));
    for (const reply of (await replies(link, [link.lastId - 1, link.lastId])).values())
      check(reply.name === 'PONG', 'PONG', reply);
  }),
  acceptor('ending.checks-before-goaway', 'END-4', 'Finishes a password check that came before a GOAWAY', async (t) => {
    const link = await t.open();
    link.write(link.build('CHECK_PASSWORD', logonOf(t.user('plain'))), link.build('GOAWAY'));
    const reply = await replyTo(link, 'CHECK_PASSWORD', link.lastId);
    check(reply.name === 'VERDICT' || isRefusal(reply, 'BUSY'), 'VERDICT', reply);
  }),
  platform(
    'ending.takes-reply-after-goaway',
    'END-4 END-6',
    "Passes on a core's reply that follows its GOAWAY",
    async (t) => {
      const { asked, client } = await holdRequests(t, 1);
      const [{ link, request }] = asked;
      link.send('GOAWAY');
      link.reply(request, 'VERDICT', { code: 6 });
      const answer = await replyTo(client, 'CHECK_PASSWORD', client.lastId);
      check(answer.fields.code === 6, "the core's code, 6", answer);
    },
  ),

  alone(
    'ending.refuses-after-own-goaway',
    'END-5 END-6',
    'Refuses a request that crosses its own GOAWAY',
    async (t) => {
      const shutDown = shutdownOf(t);
      const link = await t.open();
      await pings(link);
      const stopping = shutDown();
      stopping.catch(() => link.close());
      try {
        const seen = await link.next(t.times.limitMs + t.times.patienceMs);
        if (isHangUp(seen)) throw new NotApplicable('The target stops without a GOAWAY.');
        check(isFrame(seen, 'GOAWAY'), 'GOAWAY, or a close', seen);
        link.send('PING');
        const reply = await link.next();
        check(!isHangUp(reply), 'a second of time for requests that cross the GOAWAY', reply, 'END-6');
        check(isRefusal(reply, 'GOING_AWAY'), 'REFUSAL GOING_AWAY', reply);
      } finally {
        link.close();
        await stopping;
      }
    },
  ),

  end('ending.closes-after-goaway', 'END-6', 'Closes after a GOAWAY when nothing is in flight', async (t) => {
    const link = await t.open();
    link.send('GOAWAY', { text: 'Done' });
    const seen = await link.next();
    if (!isFrame(seen, 'GOAWAY')) check(isHangUp(seen), 'a close', seen);
    else await closes(link);
  }),

  audit('ending.sends-no-secrets', 'END-7', 'Puts no password or key in any text', (t) =>
    checkNoNotedBreach(t, 'END-7', 'texts without passwords and keys'),
  ),

  intruder(
    'ending.others-go-on',
    'END-8',
    "Goes on serving a holder's connection when another of them fails",
    async (t) => {
      const [good, bad] = [await t.open(), await t.open()];
      await rejects(bad, damaged(bad), 'BAD_CHECKSUM');
      await pings(good);
    },
  ),
  intruder('ending.dialer-vanishes', 'END-8', 'Survives a dialer that hangs up with requests in flight', async (t) => {
    const [good, bad] = [await t.open(), await t.open()];
    bad.write(...Array.from({ length: 15 }, () => bad.build('CHECK_PASSWORD', { user: NOBODY, password: 'x' })));
    bad.close();
    await pings(good);
  }),
  intruder('ending.reset-in-handshake', 'END-8', 'Survives a reset in the middle of a TLS record', async (t) => {
    const [good, bad] = [await t.open(), await t.dial({ plain: true })];
    bad.note('sent the start of a TLS record, and a reset');
    bad.socket.write(Buffer.from('160301020001', 'hex'), () => bad.ending ?? bad.socket.resetAndDestroy());
    await bad.next();
    await pings(good);
  }),
];
