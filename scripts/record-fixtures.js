// Records fixtures/*.jsonl again: each through "fanout record", against a fresh site. Give names to record only those.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { actOn } from '../dist/cli/fixtures/site-actions.js';
import { startTemporarySite } from '../dist/site/run/temporary-site.js';
import { DEFAULT_CODE_PAGE } from '../dist/protocol/ebcdic.js';
import { generateKey } from '../dist/protocol/keys.js';
import { ReplayFrameWriter } from '../dist/replay/frames/frame-writer.js';
import { makeUp } from '../dist/replay/play/values.js';
import { PassiveFrameReader, NegotiatedState } from '../dist/replay/frames/passive-reader.js';
import { loadCredentials } from '../dist/transport/credentials.js';
import { connectVerified, dial } from '../dist/transport/dial.js';
import { RequestError } from '../dist/transport/errors.js';
import { CONVERSATIONS as USUAL } from './conversations.js';
import { CONVERSATIONS as UNUSUAL } from './unusual-conversations.js';

const CONVERSATIONS = { ...USUAL, ...UNUSUAL };
const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !(name in CONVERSATIONS));
if (unknown) throw new Error(`There is no conversation ${unknown}, only ${Object.keys(CONVERSATIONS).join(', ')}.`);

for (const [name, conversation] of Object.entries(CONVERSATIONS)) {
  if (wanted.length > 0 && !wanted.includes(name)) continue;
  await record(fileURLToPath(new URL(`../fixtures/${name}.jsonl`, import.meta.url)), conversation);
  console.log(`Recorded fixtures/${name}.jsonl`);
}

async function record(path, { link, title, talk, should, variables = {} }) {
  const running = await startTemporarySite({ gateway: link === 'gateway', samplePassword: makeUp });
  const fanout = (...args) =>
    spawn(process.execPath, [MAIN, '--site', running.site.root, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  const recorder = fanout('record', path, '--force', '--link', link, '--listen', '0', '--hold', '60', '--title', title);
  const exited = once(recorder, 'close');
  const lines = () => readFileSync(path, 'utf8').trimEnd().split('\n');
  const actions = [];
  try {
    const [banner] = await Promise.race([once(recorder.stdout, 'data'), exited]);
    const port = Number(/Listening on [\d.]+:(\d+)/.exec(banner)[1]);
    const act = (action, text, values = {}) => {
      actions.push({ after: lines().length, action, text });
      return actOn(
        running,
        action,
        text?.replace(/\$\{(\w+)\}/g, (_, name) => values[name]),
      );
    };
    const recorded = (type) => lines().some((line) => JSON.parse(line).message?.type === type);
    await talk({ ...partiesFor(running, link, port), act, recorded, fanout });
    const count = (key) => lines().filter((line) => key in JSON.parse(line)).length;
    for (let tries = 0; tries < 500 && count('close') < count('open'); tries++) await sleep(20);
  } finally {
    recorder.kill();
    await exited;
    await running.stop();
  }
  // What no recorder can see: the actions, the level of the rules, and that a renamed user has kept a password.
  const [heading, ...steps] = lines();
  const all = [JSON.stringify({ ...JSON.parse(heading), should }), ...steps];
  for (const { after, action, text } of actions.reverse())
    all.splice(after, 0, JSON.stringify({ ms: JSON.parse(all[after - 1]).ms ?? 0, action, text }));
  const written = `${all.join('\n')}\n`
    .replace(/\$\{(\w+)\}/g, (_, name) => `\${${variables[name] ?? name}}`)
    // A real Receiver's name has its machine's name and its process id. The variable needs no recorded value.
    .replace(/(\$\{receiver\d+)=fanout [^}]*/g, '$1');
  writeFileSync(path, written);
}

function partiesFor({ site, key, passwords }, link, port) {
  const [role, peerRole] = link === 'core' ? ['platform', 'core'] : ['client', 'platform'];
  const destination = { host: '127.0.0.1', port, credentials: loadCredentials(site.credentials(role)), peerRole };
  return {
    site,
    port,
    password: (user) => passwords.get(user),
    anotherPassword: () => makeUp('PASSWORD'),
    anotherKey: () => generateKey(randomBytes),

    /** A session whose `ask` gives a refusal back, instead of throwing it. */
    async connect(options = {}) {
      const session = await dial({ ...destination, key, codePage: DEFAULT_CODE_PAGE, ...options });
      const refused = (error) =>
        error instanceof RequestError && error.reason === 'refused' ? error : Promise.reject(error);
      return Object.assign(session, {
        ask: (type, fields) => session.request({ type, ...fields }, 60_000).catch(refused),
      });
    },

    /** Sends a HELLO, and after a WELCOME the frames that `make` gives. Waits for the other end to close. */
    async misbehave(hello, make = () => []) {
      const { socket } = await connectVerified(destination);
      const negotiated = new NegotiatedState(key);
      const [writer, reader] = [
        new ReplayFrameWriter('dialer', negotiated),
        new PassiveFrameReader('acceptor', negotiated, { key }),
      ];
      socket.on('data', (chunk) => {
        if (reader.read(chunk).some(({ message }) => message?.type === 'welcome'))
          socket.write(Buffer.concat(make(writer)));
      });
      socket.write(writer.message({ type: 'hello', minVersion: 1, maxVersion: 1, role, ccsid: 1047, ...hello }, {}));
      await once(socket, 'close');
    },
  };
}
