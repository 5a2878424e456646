import { randomBytes } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openModel } from '../../../../src/core/model/model.js';
import { DEFAULT_CODE_PAGE } from '../../../../src/protocol/ebcdic.js';
import { PasswordHasher } from '../../../../src/support/passwords.js';
import type { Site } from '../../../../src/support/site.js';
import { dial } from '../../../../src/transport/dial.js';
import type { ProtocolSession } from '../../../../src/transport/session.js';
import { PARTS, startRig, type Rig } from '../rig/rig.js';
import { dripsFrame, dripsHandshake, neverGreets, neverReads, saysNothing } from '../rig/rude-peers.js';
import type { RudePeer, Target } from '../rig/rude-peers.js';
import type { Part } from '../rig/server.js';
import { comesTrue, until, type Scenario, type Trial } from '../trial.js';
import { modify, person, personWithPassword, userDn } from '../../../harness/ldif.js';

const [RUDE_ADDRESS, UNLISTED_ADDRESS] = ['127.0.0.2', '127.0.0.3'];
/** A gateway gives each peer a share, so it takes several to fill the core's queue of hashes. */
const RUDE_NAMES = ['RUDE1', 'RUDE2', 'RUDE3', 'RUDE4', 'RUDE5', 'RUDE6'];
const MAX_CONNECTIONS = 40;
const PASSWORD = 'Honest-1';
const VICTIMS = Array.from({ length: 20 }, (_, index) => `V${index}`);
/** Their first logon costs a hash too, so it must get past the flood's. */
const NEWCOMERS = ['NEW1', 'NEW2', 'NEW3', 'NEW4', 'NEW5'];
/** The servers' own limits are 10 seconds. The rest is for a busy machine. */
const REFUSAL_MS = 45_000;

const TRY_AGAIN = 22;
const UNJUDGED = 'turned away unjudged';

const obstacle = () => (process.platform === 'linux' ? undefined : 'only Linux has loopback addresses to spare');

export const rudePeers: Scenario = {
  name: 'rude-peers',
  summary: 'slow senders, peers that never read, and floods of connections, at the gateway and at the core',
  obstacle,
  async run(trial) {
    const rig = await startRig(trial, { ldif: personWithPassword('HONEST', PASSWORD), prepare: admitRudePeers });
    const scale = trial.short ? 1 : 4;
    const kinds: [string, number, RudePeer, string?][] = [
      ['frames sent a byte at a time', 3, dripsFrame],
      ['peers that never read', 1, neverReads],
      ['peers that never greet', 3, neverGreets],
      ['handshakes sent a byte at a time', 10, dripsHandshake],
      ['silent connections', 300, saysNothing],
      ['connections from an unlisted address', 100, saysNothing, UNLISTED_ADDRESS],
    ];
    await besideHonestLogons(trial, rig, async () => {
      // Handshakes come first: the flood from the same address would shut them out.
      const crowds: [string, (() => Promise<void>)[]][] = [];
      for (const part of PARTS) {
        const target = await targetOf(rig, part, 'RUDE1');
        for (const [what, count, peer, localAddress = RUDE_ADDRESS] of kinds) {
          const peers = Array.from({ length: count * scale }, () => peer({ ...target, localAddress }));
          crowds.push([`${what} at the ${part}`, await Promise.all(peers)]);
        }
      }
      await Promise.all(crowds.map(([what, peers]) => expectRefusals(trial, what, peers)));
      for (const part of PARTS) {
        await exceedConnectionLimit(trial, part, await targetOf(rig, part, 'RUDE2'), MAX_CONNECTIONS + 20 * scale);
      }
    });
  },
};

export const passwordFlood: Scenario = {
  name: 'password-flood',
  summary: 'floods of wrong passwords, each of which costs the core a hash',
  obstacle,
  async run(trial) {
    const hasher = new PasswordHasher();
    const newcomers = NEWCOMERS.slice(0, trial.short ? 1 : undefined);
    const hashes = await Promise.all(newcomers.map(() => hasher.hash(PASSWORD)));
    const ldif = [
      ...['HONEST', 'MOVED'].map((name) => personWithPassword(name, PASSWORD)),
      ...newcomers.map((name, index) => personWithHash(name, `{SCRYPT}${hashes[index]}`)),
      ...VICTIMS.map((name) => personWithHash(name, unguessableHash())),
    ].join('');
    const rig = await startRig(trial, { ldif, prepare: admitRudePeers });
    // The password changes behind the gateway's back, so only the local check would still take the old one.
    const client = rig.openClient();
    trial.cleanups.push(() => client.close());
    await until('a first logon', async () => (await client.logon('MOVED', PASSWORD)).ok);
    await rig.changeDirectory(modify(userDn('MOVED'), 'replace', 'userPassword', unguessableHash()));

    const guessers = await Promise.all(
      PARTS.flatMap((part) =>
        RUDE_NAMES.map(async (name) => [part, await open(await targetOf(rig, part, name))] as const),
      ),
    );
    await besideHonestLogons(trial, rig, async () => {
      const over = new AbortController();
      const floods = guessers.map(([part, session]) => guess(trial, part, session, over.signal));
      const duringFlood = async () => {
        await until('the flood to outrun the core', () => `wrong passwords at the core, ${UNJUDGED}` in trial.figures);
        const end = performance.now() + (trial.short ? 0 : 20_000);
        for (const name of newcomers) {
          const began = performance.now();
          await until(`${name} to log on during the flood`, async () => {
            const { ok, code, decidedBy } = await client.logon(name, PASSWORD);
            // On a starved machine any hash can outlast its time, so the short form takes "try again" at its word.
            if (code === TRY_AGAIN && trial.short) return false;
            if (!ok) trial.fail(`During the flood, an honest first logon got code ${code} (${decidedBy})`);
            return true;
          });
          trial.noteHighest('honest first logons: slowest, ms', performance.now() - began);
        }
        for (; ; await sleep(100)) {
          const { ok, decidedBy } = await client.logon('MOVED', PASSWORD);
          if (ok) trial.fail(`During the flood, the ${decidedBy} check let in a password that was replaced`);
          if (performance.now() > end) return;
        }
      };
      await Promise.all([duringFlood().finally(() => over.abort()), ...floods]);
    });
  },
};

async function guess(trial: Trial, part: Part, session: ProtocolSession, over: AbortSignal) {
  const chance = trial.chance(`guesser at the ${part}`);
  const type = part === 'gateway' ? 'logon' : 'checkPassword';
  const guesser = async () => {
    for (; !over.aborted; await sleep(trial.short ? 500 : 100)) {
      const began = performance.now();
      const request = { type, user: chance.pick(VICTIMS), password: `Guess-${chance.below(1e6)}` } as const;
      const reply = await session.request(request, REFUSAL_MS).catch((error) => {
        if (error.code !== 'BUSY') trial.fail(`A wrong password at the ${part} got no refusal: ${error.message}`);
      });
      if (reply?.code === 0) trial.fail(`A wrong password was let in at the ${part}`);
      trial.count(`wrong passwords at the ${part}, ${reply?.code === 1 ? 'judged' : UNJUDGED}`);
      trial.noteHighest(`wrong passwords at the ${part}: slowest refusal, ms`, performance.now() - began);
    }
  };
  await Promise.all(Array.from({ length: trial.short ? 50 : 100 }, guesser));
  await session.close();
}

/** Each honest logon must be allowed by the directory, on a standing connection and on a new one. */
async function besideHonestLogons(trial: Trial, rig: Rig, assault: () => Promise<void>) {
  const standing = rig.openClient();
  trial.cleanups.push(() => standing.close());
  await until('a first logon', async () => (await standing.logon('HONEST', PASSWORD)).ok);
  const from = rig.gateway.output.length;
  const times: number[] = [];
  let isOver = false;
  const logOn = async () => {
    for (; !isOver; await sleep(50)) {
      const client = times.length % 5 === 0 ? rig.openClient() : standing;
      const began = performance.now();
      const { ok, code, decidedBy, reason = '' } = await client.logon('HONEST', PASSWORD);
      times.push(performance.now() - began);
      if (!ok || decidedBy !== 'directory') trial.fail(`An honest logon got code ${code} (${decidedBy}) ${reason}`);
      if (client !== standing) await client.close();
    }
  };
  await Promise.all([logOn(), assault().finally(() => (isOver = true))]);
  if (rig.gateway.output.includes('FOG015W', from))
    trial.fail('The flood opened the local check, though the core was up');
  times.sort((a, b) => a - b);
  trial.note('honest logons', times.length);
  trial.noteHighest('honest logons: median, ms', times[times.length >> 1]);
  trial.noteHighest('honest logons: slowest, ms', times.at(-1)!);
  await rig.gateway.stop();
  await rig.core.stop();
}

async function expectRefusals(trial: Trial, what: string, peers: readonly (() => Promise<void>)[]) {
  const began = performance.now();
  const count = peers.length;
  let left = count;
  for (const misbehave of peers) void misbehave().then(() => left--);
  if (!(await comesTrue(() => left === 0, { limitMs: REFUSAL_MS }))) trial.fail(`${left} ${what} were never closed`);
  trial.say(`${count} ${what}: the last was closed after ${((performance.now() - began) / 1000).toFixed(1)} s`);
  trial.count('rude connections closed', count - left);
}

async function exceedConnectionLimit(trial: Trial, part: Part, target: Target, count: number) {
  const attempts = await Promise.allSettled(Array.from({ length: count }, () => open(target)));
  const served = attempts.flatMap((attempt) => (attempt.status === 'fulfilled' ? attempt.value : []));
  const told = attempts.filter(
    (each) => each.status === 'rejected' && each.reason.failure?.code === 'TOO_MANY_CONNECTIONS',
  );
  const outcome = `${count} connections of one holder at the ${part}: ${served.length} served, ${told.length} told why not`;
  if (served.length === MAX_CONNECTIONS && told.length === count - MAX_CONNECTIONS) trial.say(outcome);
  else trial.fail(outcome);
  await Promise.all(served.map((session) => session.close()));
}

function open(target: Target) {
  return dial({ ...target, codePage: DEFAULT_CODE_PAGE, limits: { greetingMs: REFUSAL_MS } });
}

async function targetOf(rig: Rig, part: Part, name: string): Promise<Target> {
  const [role, peerRole] = part === 'gateway' ? (['client', 'platform'] as const) : (['platform', 'core'] as const);
  const credentials = await rig.issue({ role, name });
  return { host: '127.0.0.1', port: rig.ports[part], localAddress: RUDE_ADDRESS, credentials, peerRole, key: rig.key };
}

async function admitRudePeers(site: Site, key: Buffer) {
  const addresses = ['127.0.0.1', RUDE_ADDRESS];
  const model = await openModel(site);
  for (const name of RUDE_NAMES) {
    await model.platforms.create({ name, set: 'DEFAULT', addresses, key, maxConnections: MAX_CONNECTIONS });
    const statement = `PEER ${name} ADDRESS ${addresses.join(', ')} MAXCONN ${MAX_CONNECTIONS}\n`;
    appendFileSync(join(site.ascparms, 'ASCPRM00'), statement);
  }
  await model.close();
}

function unguessableHash() {
  const [salt, derived] = [16, 32].map((size) => randomBytes(size).toString('base64').replaceAll('=', ''));
  return `{SCRYPT}$scrypt$ln=14,r=8,p=1$${salt}$${derived}`;
}

function personWithHash(name: string, passwordHash: string) {
  return person(name, { cn: `Sample ${name}`, userPassword: passwordHash });
}
