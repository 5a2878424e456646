import { appendFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { FencedError } from '../../../../src/acf2/model/host.js';
import { addGroup, addUser, event, renameUser } from '../../../harness/events.js';
import { eventually } from '../../../harness/wait.js';
import { SERVICE } from '../../../harness/batch-acf2.js';
import { zosmfHost, zosmfHostOnVirtualTime } from '../../../harness/zosmf/host.js';
import { ZosmfStandIn, type Reply } from '../../../harness/zosmf/stand-in.js';

const inserts = ({ cards }: { cards: string[] }) => cards.some((card) => card.startsWith('INSERT'));

describe('a lost answer', () => {
  it.each(['lose', { status: 504, body: '' }, { status: 201, body: '<html>' }] as const)(
    'to a submission is made good by finding the job: %o',
    async (fate) => {
      const { standIn, acf2, results, ids } = await zosmfHost();
      standIn.meddle = async ({ kind }, serve) => (kind === 'submit' ? serve().then(() => fate) : serve());
      expect(await results(addUser('ANN'))).toEqual(['success']);
      expect([acf2.changes, acf2.errors, standIn.jobs]).toEqual([['INSERT ANN'], [], []]);
      expect(ids()).toContain('FOZ025W');
    },
  );

  it('has a job that arrives long afterwards purged before it runs', async () => {
    const { standIn, acf2, applier, events, send, ids, clock } = await zosmfHostOnVirtualTime();
    let arrive: (() => Promise<Reply>) | undefined;
    standIn.meddle = async ({ kind, body }, serve) => {
      if (kind === 'find') await clock.advance(20);
      if (arrive || !body.includes('INSERT')) return serve();
      arrive = serve;
      return 'lose';
    };
    const sent = events(addUser('ANN'));
    await expect(applier().apply(sent)).rejects.toThrow('FOZ002E');
    await applier().apply(sent);
    standIn.holds = inserts;
    await arrive!();
    await send(event('deleteUser', 'ANN'));
    expect([acf2.changes, standIn.jobs]).toEqual([['INSERT ANN', 'DELETE ANN'], []]);
    expect(ids()).toContain('FOZ026W');
  });
});

describe('the end of the process', () => {
  const history = [addUser('NEW', { groups: ['PAY'], disabled: true }), renameUser('ANN', 'ANNE')];

  async function prepared() {
    const fixture = await zosmfHostOnVirtualTime({ statements: 'ACF2.RENAME ALLOW' });
    await fixture.send(addGroup('PAY'), addUser('ANN', { groups: ['PAY'] }));
    await fixture.acf2.acf('SET PROFILE(USER) DIV(OMVS)', 'INSERT ANN UID(77)');
    fixture.acf2.changes.length = 0;
    return { fixture, sent: fixture.events(...history) };
  }

  // The batch takes five jobs: two to read, and three to change.
  const moments = [
    { job: 1, kind: 'submit', when: 'after' },
    ...[3, 4, 5].flatMap((job) => [
      { job, kind: 'submit', when: 'before' },
      { job, kind: 'submit', when: 'after' },
      { job, kind: 'records', when: 'after' },
      { job, kind: 'purge', when: 'after' },
    ]),
  ];
  it.each(moments)('$when the $kind of job $job loses nothing and repeats nothing', async ({ job, kind, when }) => {
    const { fixture, sent } = await prepared();
    const { standIn, acf2 } = fixture;
    let count = 0;
    standIn.meddle = async (request, serve) => {
      if (request.kind === 'find') await fixture.clock.advance(50);
      if (request.kind !== kind || ++count !== job) return serve();
      if (when === 'after') await serve();
      fixture.restart();
      return 'lose';
    };
    await expect(fixture.applier().apply(sent)).rejects.toThrow();
    const handled = await fixture.applier({ lease: 2 }).apply(sent);
    expect(handled.filter(({ result }) => result !== 'success' && result !== 'ignored')).toEqual([]);
    expect(acf2.changes.toSorted()).toEqual([
      'CHANGE NEW SUSPEND',
      'CHANGE PAY INCLUDE(ANN) DEL',
      'CHANGE PAY INCLUDE(ANNE) ADD',
      'CHANGE PAY INCLUDE(NEW) ADD',
      'DELETE ANN',
      'INSERT ANNE UID(77)',
      'INSERT NEW',
      'INSERT USING(ANN) ANNE PREFIX(ANNE)',
    ]);
    expect([acf2.errors, standIn.jobs]).toEqual([[], []]);
    expect(fixture.host.view.linkOf('ANN')?.name).toBe('ANNE');
    expect(fixture.host.view.logonid('NEW')?.gatewayBits).toEqual(['SUSPEND']);
  });

  it('does not go on with a logonid that has gained a privilege meanwhile', async () => {
    const { fixture, sent } = await prepared();
    const { standIn, acf2 } = fixture;
    standIn.meddle = ({ body }, serve) => (body.includes('DELETE ANN') ? (fixture.restart(), 'lose') : serve());
    await expect(fixture.applier().apply(sent)).rejects.toThrow();
    standIn.meddle = (_, serve) => serve();
    // The job that was lost is no longer waited for.
    await fixture.clock.advance(50);
    await acf2.acf('CHANGE ANN SECURITY');
    await fixture.applier().apply(sent);
    expect(acf2.fields('ANN')).toMatchObject({ SECURITY: true });
    expect(acf2.fields('NEW')).toMatchObject({ SUSPEND: true });
  });
});

describe('the lease', () => {
  it('is checked before each job, and its next holder finishes the work', async () => {
    const { standIn, acf2, applier, events, open, send } = await zosmfHost({ statements: 'ACF2.RENAME ALLOW' });
    await send(addUser('ANN'));
    const sent = events(renameUser('ANN', 'ANNE'));
    const standby = open();
    standIn.holds = inserts;
    const former = applier().apply(sent);
    await eventually(() => expect(standIn.jobs.some(inserts)).toBe(true));
    await standby.apply({ scope: 'J1', lease: 2 }, []);
    standIn.holds = () => false;
    await expect(former).rejects.toThrow(FencedError);
    expect(acf2.fields('ANN')).toBeDefined();
    await applier({ host: standby, lease: 2 }).open();
    expect([acf2.fields('ANN'), acf2.errors]).toEqual([undefined, []]);
    expect(await applier({ host: standby, lease: 2 }).apply(sent)).toMatchObject([{ repeated: true }]);
  });

  it('stops a former holder between its reading and its change', async () => {
    const { standIn, send, open } = await zosmfHost();
    await send(addUser('ANN'));
    const standby = open();
    const before = standIn.submitted.length;
    standIn.meddle = async ({ kind }, serve) => {
      if (kind === 'purge') await standby.apply({ scope: 'J1', lease: 2 }, []);
      return serve();
    };
    await expect(send(event('deleteUser', 'ANN'))).rejects.toThrow(FencedError);
    expect(standIn.submitted).toHaveLength(before + 1);
  });
});

describe('a job that does not end well', () => {
  it('is purged at the deadline if it stays in INPUT, and its event is neither parked nor lost', async () => {
    const fixture = await zosmfHostOnVirtualTime();
    const { standIn, acf2, clock } = fixture;
    await fixture.send(addUser('ANN'));
    fixture.restart({ timeoutMs: 30 });
    standIn.meddle = ({ kind }, serve) => (kind === 'status' ? clock.advance(10).then(serve) : serve());
    standIn.holds = () => true;
    const sent = fixture.events(event('disableUser', 'ANN'));
    await expect(fixture.applier().apply(sent)).rejects.toThrow(/FOZ020E .* is still INPUT after 0.03 seconds/);
    expect(standIn.jobs).toEqual([]);
    standIn.holds = () => false;
    fixture.restart();
    await fixture.applier().apply(sent);
    expect(acf2.fields('ANN')).toMatchObject({ SUSPEND: true });
  });

  it('keeps every other job back while it can neither end nor be purged', async () => {
    const { standIn, send, clock } = await zosmfHostOnVirtualTime({ timeoutMs: 30 });
    standIn.holds = () => true;
    standIn.meddle = async ({ kind }, serve) => {
      if (kind === 'status') await clock.advance(10);
      return kind === 'purge' ? { status: 200, body: { status: '8' } } : serve();
    };
    await expect(send(addUser('ANN'))).rejects.toThrow('FOZ020E');
    await expect(send(addUser('ANN'))).rejects.toThrow('FOZ023E');
    expect(standIn.submitted).toHaveLength(1);
  });

  it('is purged later if the first purge fails', async () => {
    const { standIn, results, ids } = await zosmfHost();
    standIn.meddle = ({ kind }, serve) => (kind === 'purge' && standIn.count(kind) === 1 ? 'lose' : serve());
    expect(await results(addUser('ANN'))).toEqual(['success']);
    expect([ids(), standIn.jobs]).toEqual([['FOZ027W'], []]);
  });

  it.each(['JCL ERROR', 'SEC ERROR', 'ABEND S806'])(
    'with %s is a fault of the host, which then gets a rest',
    async (retcode) => {
      const { standIn, send } = await zosmfHostOnVirtualTime({ timings: { firstBackoffMs: 1000 } });
      standIn.failsWith = retcode;
      await expect(send(addUser('ANN'))).rejects.toThrow(`ended with ${retcode}, and has no SYSTSPRT`);
      await expect(send(addUser('ANN'))).rejects.toThrow('FOZ021E');
      expect([standIn.submitted.length, standIn.jobs]).toEqual([1, standIn.submitted]);
    },
  );

  it('does not hold up a Receiver that is told to stop', async () => {
    const { standIn, applier, events } = await zosmfHost();
    standIn.holds = () => true;
    const stop = new AbortController();
    const applying = applier({ signal: stop.signal }).apply(events(addUser('ANN')));
    await eventually(() => expect(standIn.count('status')).toBeGreaterThan(0));
    stop.abort();
    await expect(applying).rejects.toThrow(/abort/i);
  });
});

describe("the service's own logonid", () => {
  it('is tried once after a 401, also across restarts, until the password file changes', async () => {
    const fixture = await zosmfHost();
    const { standIn, options } = fixture;
    standIn.servicePassword = 'Another phrase';
    for (let tries = 0; tries < 3; tries++) {
      await expect(fixture.send(addUser('ANN'))).rejects.toThrow('FOZ010E');
      if (tries === 1) fixture.restart();
    }
    expect(standIn.requests).toHaveLength(1);
    appendFileSync(options.passwordFile, '\n');
    await expect(fixture.send(addUser('ANN'))).rejects.toThrow('FOZ010E');
    await expect(fixture.send(addUser('ANN'))).rejects.toThrow('FOZ010E');
    expect(standIn.requests).toHaveLength(2);
    writeFileSync(options.passwordFile, '\uFEFFAnother phrase  \r\n');
    expect(await fixture.results(addUser('ANN'))).toEqual(['success']);
    expect(fixture.written()).not.toMatch(new RegExp(`${SERVICE.password}|Another phrase`));
  });

  it('is not tried again to purge the job in hand', async () => {
    const { standIn, send } = await zosmfHost();
    standIn.meddle = ({ kind }, serve) => (kind === 'files' ? { status: 401, body: '' } : serve());
    await expect(send(addUser('ANN'))).rejects.toThrow('FOZ010E');
    expect(standIn.requests.at(-1)!.kind).toBe('files');
  });

  it.each(['', '\nsecret\n', 'FANSVC\nsecret\n'])('is not tried with a password file of %j', async (content) => {
    const { standIn, options, send, open } = await zosmfHost();
    writeFileSync(options.passwordFile, content);
    await expect(send(addUser('ANN'))).rejects.toThrow('FOZ011E');
    expect(open).toThrow('FOZ011E');
    expect(standIn.requests).toEqual([]);
  });
});

describe('the connection', () => {
  it.each([
    ['an unknown authority', { ca: undefined }, /certificate/],
    ['another name', { certifiedHost: 'other.example' }, /altnames/],
  ])('is refused for a certificate of %s, whatever the environment says', async (_, setup, why) => {
    vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
    onTestFinished(() => void vi.unstubAllEnvs());
    const { standIn, send, host } = await zosmfHost(setup);
    await expect(send(addUser('ANN'))).rejects.toThrow(why);
    await expect(host.systemEntry({ logonid: 'ANN', password: 'x' })).rejects.toThrow('FOZ001E');
    expect(standIn.requests).toEqual([]);
  });

  it('follows no redirect', async () => {
    const { standIn, send, host } = await zosmfHost();
    const other = await ZosmfStandIn.start();
    onTestFinished(() => other.close());
    standIn.meddle = ({ path }) => ({ status: 307, body: '', headers: { Location: other.url + path } });
    await expect(send(addUser('ANN'))).rejects.toThrow('no redirect is followed');
    await expect(host.systemEntry({ logonid: 'ANN', password: 'x' })).rejects.toThrow('HTTP 307');
    expect(other.requests).toEqual([]);
  });

  it.each([
    ['too large', ' '.repeat(2 << 20), 'more than 1048576 bytes'],
    ['not JSON', '<html>', 'not understood'],
    ['a path in place of a job id', { jobname: 'A', jobid: '../../x', status: 'OUTPUT' }, 'not understood'],
  ])('refuses an answer that is %s', async (_, body, why) => {
    const { standIn, send } = await zosmfHost();
    standIn.meddle = ({ kind }, serve) => (kind === 'status' ? { status: 200, body } : serve());
    await expect(send(addUser('ANN'))).rejects.toThrow(why);
  });

  it("names the host's code page, and reads output in the charset that z/OSMF declares", async () => {
    const { standIn, results } = await zosmfHost({ statements: 'CODEPAGE IBM273' });
    const headers = { 'Content-Type': 'text/plain; charset=ISO8859-1' };
    standIn.meddle = async ({ kind }, serve) => {
      const reply = await serve();
      return kind === 'records' ? { ...reply, headers, body: Buffer.from(String(reply.body), 'latin1') } : reply;
    };
    expect(await results(addUser('ANN', { attributes: [{ name: 'fullName', value: 'Zoë' }] }))).toEqual(['success']);
    expect(standIn.requests[0]!.headers['x-ibm-intrdr-file-encoding']).toBe('IBM-273');
    expect(standIn.requests.find(({ kind }) => kind === 'records')!.path).toMatch(/\?fileEncoding=IBM-273$/);
  });
});
