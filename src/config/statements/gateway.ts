// What the gateway listens on, whom it serves, and the site's own exits.
import { parseKey } from '../../protocol/keys.js';
import { parseAddressRange } from '../../support/addresses.js';
import { DEFAULT_MAX_CONNECTIONS, GATEWAY_PORT } from '../../support/ports.js';
import { BAD_STATEMENT, type MemberDraft, type PeerDraft } from '../syntax/draft.js';
import { foldCase } from '../masks.js';
import { readWord, type StatementOperands } from '../syntax/operands.js';
import {
  DEFAULT_EXIT_TIMEOUT_MS,
  type HostAndPort,
  type PeerSettings,
  type PreviousKey,
  type MemberSettings,
} from '../settings.js';
import * as values from '../syntax/values.js';
import { quote, StatementError } from '../syntax/words.js';
import { showEndpoint } from './cores.js';
import { HIDDEN, single, type StatementDefinition } from './statement.js';

const PEER_OPTIONS = ['ADDRESS', 'KEY', 'PREVIOUSKEY', 'MAXCONN', 'REVOKED'];

/** Port 0 leaves the choice to the system. */
export function readListener(operands: StatementOperands, defaultPort?: number): HostAndPort {
  const host = operands.take('the address', values.host);
  const { PORT = defaultPort } = operands.options({
    PORT: () => operands.take('the port', values.wholeNumber(0, 65_535)),
  });
  if (PORT === undefined) throw new StatementError('The statement lacks PORT n.', operands.column);
  return { host, port: PORT };
}

function readPreviousKey(operands: StatementOperands): PreviousKey {
  const key = operands.take('the previous key', parseKey);
  if (!operands.keyword('UNTIL')) throw new StatementError('UNTIL must follow the previous key.', operands.column);
  return { key, until: operands.take('the time', values.isoTime) };
}

function showPreviousKey({ until }: PreviousKey): string {
  return `${HIDDEN} UNTIL ${values.showTime(until)}`;
}

export function readAddressRange(text: string): string {
  try {
    parseAddressRange(text);
  } catch (cause) {
    // A key that lacks its keyword lands here, so the text is not repeated.
    throw new RangeError('This must be an IPv4 or IPv6 address, or a CIDR range such as 192.0.2.0/24', { cause });
  }
  return text.replace(/^[^/]+/, values.canonicalAddress);
}

function readPeer(operands: StatementOperands, draft: MemberDraft): void {
  const { column } = operands;
  const name = foldCase(operands.take('the name', values.asWritten));
  if (PEER_OPTIONS.includes(name)) throw new StatementError('The statement lacks the name.', column);
  const given = operands.options({
    ADDRESS: () => operands.list('an address', PEER_OPTIONS).map((word) => readWord(word, readAddressRange)),
    KEY: () => operands.take('the key', parseKey),
    PREVIOUSKEY: () => readPreviousKey(operands),
    MAXCONN: () => operands.take('the number of connections', values.wholeNumber(1, 65_535)),
    REVOKED: () => operands.list('a serial number', PEER_OPTIONS).map((word) => readWord(word, values.serialNumber)),
  });
  if (Object.keys(given).length === 0) {
    throw new StatementError(`One of ${PEER_OPTIONS.join(', ')} must follow the name.`, operands.column);
  }
  const peer: PeerDraft = draft.peers.get(name) ?? { place: draft.place, addresses: new Set(), revoked: new Set() };
  draft.peers.set(name, peer);
  for (const address of given.ADDRESS ?? []) peer.addresses.add(address);
  for (const serial of given.REVOKED ?? []) peer.revoked.add(serial);
  const isNew = (option: keyof typeof given): boolean =>
    given[option] !== undefined && draft.once(`The ${option} of peer ${name}`, given[option]);
  if (isNew('KEY')) peer.key = given.KEY;
  if (isNew('PREVIOUSKEY')) peer.previousKey = given.PREVIOUSKEY;
  if (isNew('MAXCONN')) peer.maxConnections = given.MAXCONN;
}

function finishPeers(draft: MemberDraft): void {
  const { settings } = draft;
  settings.peers = [...draft.peers].flatMap(([name, peer]): PeerSettings[] => {
    const key = peer.key ?? settings.key;
    if (peer.addresses.size === 0) draft.note(BAD_STATEMENT, `No statement gives peer ${name} an ADDRESS.`, peer.place);
    if (!key && !draft.places.has('KEY')) {
      draft.note(BAD_STATEMENT, `Peer ${name} has no KEY, and there is no KEY statement.`, peer.place);
    }
    if (!key) return [];
    return [
      {
        name,
        addresses: [...peer.addresses],
        key,
        previousKey: peer.previousKey ?? (peer.key ? undefined : settings.previousKey),
        maxConnections: peer.maxConnections ?? DEFAULT_MAX_CONNECTIONS,
        revoked: [...peer.revoked],
      },
    ];
  });
}

function showPeer(peer: PeerSettings, settings: MemberSettings): string[] {
  return [
    ...peer.addresses.toSorted().map((address) => `ADDRESS ${address}`),
    ...(settings.key?.equals(peer.key) ? [] : [`KEY ${HIDDEN}`]),
    ...(peer.previousKey ? [`PREVIOUSKEY ${showPreviousKey(peer.previousKey)}`] : []),
    `MAXCONN ${peer.maxConnections}`,
    ...peer.revoked.toSorted().map((serial) => `REVOKED ${serial}`),
  ].map((option) => `${quote(peer.name)} ${option}`);
}

export const GATEWAY_STATEMENTS: readonly StatementDefinition[] = [
  single('LISTEN', 'address [PORT n]', 'listen', (operands) => readListener(operands, GATEWAY_PORT), showEndpoint),
  single('METRICS', 'address PORT n', 'metrics', readListener, showEndpoint),
  {
    ...single('PREVIOUSKEY', 'key UNTIL time', 'previousKey', readPreviousKey, showPreviousKey),
    finish: (draft) => {
      const place = draft.places.get('PREVIOUSKEY');
      if (place && !draft.places.has('KEY')) draft.note(BAD_STATEMENT, 'PREVIOUSKEY needs a KEY statement.', place);
    },
  },
  {
    keyword: 'PEER',
    operands: 'name [ADDRESS list] [KEY key] [PREVIOUSKEY key UNTIL time] [MAXCONN n] [REVOKED serial]',
    read: readPeer,
    finish: finishPeers,
    show: (settings) =>
      settings.peers.toSorted((a, b) => (a.name < b.name ? -1 : 1)).flatMap((peer) => showPeer(peer, settings)),
  },
  {
    keyword: 'EXIT',
    operands: 'SEVPRE|NEWPXIT path [TIMEOUT seconds]',
    read: (operands, { settings }) => {
      const point = operands.take('the exit point', values.oneOf('SEVPRE', 'NEWPXIT'));
      const path = operands.take('the path', values.asWritten);
      const { TIMEOUT = DEFAULT_EXIT_TIMEOUT_MS } = operands.options({
        TIMEOUT: () => operands.take('the seconds', values.seconds),
      });
      settings.exits = [...settings.exits, { point, path, timeoutMs: TIMEOUT }];
    },
    show: ({ exits }) =>
      exits.map((exit) => `${exit.point} ${quote(exit.path)} TIMEOUT ${values.showSeconds(exit.timeoutMs)}`),
  },
];
