// The RADIUS listeners and their clients.
import { parseAddressRange } from '../../support/addresses.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../support/ports.js';
import { foldCase } from '../masks.js';
import type { RadiusClientSettings } from '../settings.js';
import { BAD_STATEMENT, type MemberDraft, type RadiusClientDraft } from '../syntax/draft.js';
import { readWord, type StatementOperands } from '../syntax/operands.js';
import * as values from '../syntax/values.js';
import { quote, StatementError } from '../syntax/words.js';
import { showEndpoint } from './cores.js';
import { readAddressRange, readListener } from './gateway.js';
import { single, type StatementDefinition } from './statement.js';

const RADIUS_PORT = 1812;
const RADSEC_PORT = 2083;
const OPTIONS = ['ADDRESS', 'SECRETFILE', 'PREVIOUSSECRETFILE', 'MESSAGEAUTH', 'TLS', 'MAXCONN', 'REVOKED'];

function readPreviousSecretFile(operands: StatementOperands): RadiusClientSettings['previousSecretFile'] {
  const path = operands.take('the path', values.asWritten);
  if (!operands.keyword('UNTIL')) throw new StatementError('UNTIL must follow the path.', operands.column);
  return { path, until: operands.take('the time', values.isoTime) };
}

function readClient(operands: StatementOperands, draft: MemberDraft): void {
  const { column } = operands;
  const name = foldCase(operands.take('the name', values.asWritten));
  if (OPTIONS.includes(name)) throw new StatementError('The statement lacks the name.', column);
  const given = operands.options({
    ADDRESS: () => operands.list('an address', OPTIONS).map((word) => readWord(word, readAddressRange)),
    SECRETFILE: () => operands.take('the path', values.asWritten),
    PREVIOUSSECRETFILE: () => readPreviousSecretFile(operands),
    MESSAGEAUTH: () => operands.take('its value', values.oneOf('REQUIRED', 'OPTIONAL')),
    TLS: () => true,
    MAXCONN: () => operands.take('the number of connections', values.wholeNumber(1, 65_535)),
    REVOKED: () => operands.list('a serial number', OPTIONS).map((word) => readWord(word, values.serialNumber)),
  });
  if (Object.keys(given).length === 0) {
    throw new StatementError(`One of ${OPTIONS.join(', ')} must follow the name.`, operands.column);
  }
  const { place, radiusClients } = draft;
  const client: RadiusClientDraft = radiusClients.get(name) ?? { place, addresses: new Set(), revoked: new Set() };
  radiusClients.set(name, client);
  for (const address of given.ADDRESS ?? []) client.addresses.add(address);
  for (const serial of given.REVOKED ?? []) client.revoked.add(serial);
  const isNew = (option: keyof typeof given): boolean =>
    given[option] !== undefined && draft.once(`The ${option} of RADIUS client ${name}`, given[option]);
  if (isNew('SECRETFILE')) client.secretFile = given.SECRETFILE;
  if (isNew('PREVIOUSSECRETFILE')) client.previousSecretFile = given.PREVIOUSSECRETFILE;
  if (isNew('MESSAGEAUTH')) client.messageAuthenticator = given.MESSAGEAUTH;
  if (isNew('TLS')) client.tls = true;
  if (isNew('MAXCONN')) client.maxConnections = given.MAXCONN;
}

function finishClients(draft: MemberDraft): void {
  const { settings, places } = draft;
  const owners = new Map<string, string>();
  settings.radiusClients = [...draft.radiusClients].map(([name, client]): RadiusClientSettings => {
    const { place, secretFile, previousSecretFile, tls = false } = client;
    const fault = (text: string): void => draft.note(BAD_STATEMENT, text, place);
    if (client.addresses.size === 0) fault(`No statement gives RADIUS client ${name} an ADDRESS.`);
    if (secretFile === undefined && (!tls || previousSecretFile)) {
      fault(`No statement gives RADIUS client ${name} a SECRETFILE${previousSecretFile ? '' : ', or TLS'}.`);
    }
    // On UDP the address alone says whose secret to use.
    for (const address of secretFile === undefined ? [] : client.addresses) {
      const owner = owners.get(networkOf(address)) ?? name;
      if (owner !== name) fault(`RADIUS clients ${owner} and ${name} both have the address ${address}.`);
      owners.set(networkOf(address), owner);
    }
    noteIdleOptions(name, client, draft);
    return {
      name,
      addresses: [...client.addresses],
      secretFile,
      previousSecretFile,
      messageAuthenticator: client.messageAuthenticator ?? 'REQUIRED',
      tls,
      maxConnections: client.maxConnections ?? DEFAULT_MAX_CONNECTIONS,
      revoked: [...client.revoked],
    };
  });
  const warnIfUnused = (keyword: string, option: string, isUsed: boolean): void => {
    if (!places.has(keyword) || isUsed) return;
    const text = `${keyword} has no effect without a RADIUS.CLIENT that has ${option}.`;
    draft.idle.push({ id: 'FOM014W', text, place: places.get(keyword), hides: keyword });
  };
  warnIfUnused('RADIUS', 'a SECRETFILE', owners.size > 0);
  warnIfUnused(
    'RADIUS.TLS',
    'TLS',
    settings.radiusClients.some(({ tls }) => tls),
  );
}

function noteIdleOptions(name: string, client: RadiusClientDraft, { places, idle }: MemberDraft): void {
  const { place, secretFile, tls } = client;
  const statement = `RADIUS.CLIENT ${quote(name)}`;
  const note = (hides: string, without: string): void =>
    void idle.push({ id: 'FOM014W', text: `${hides} has no effect without ${without}.`, place, hides });
  const listeners = [secretFile !== undefined && 'RADIUS', tls && 'RADIUS.TLS'].filter(
    (keyword) => !!keyword,
  ) as string[];
  if (listeners.length === 0) return;
  if (!listeners.some((keyword) => places.has(keyword)))
    return note(statement, `a ${listeners.join(' or ')} statement`);
  if (secretFile !== undefined && !places.has('RADIUS')) note(`${statement} SECRETFILE`, 'a RADIUS statement');
  if (tls && !places.has('RADIUS.TLS')) note(`${statement} TLS`, 'a RADIUS.TLS statement');
  if (secretFile === undefined && client.messageAuthenticator) note(`${statement} MESSAGEAUTH`, 'a SECRETFILE');
  if (!tls && client.maxConnections !== undefined) note(`${statement} MAXCONN`, 'TLS');
  if (!tls && client.revoked.size > 0) note(`${statement} REVOKED`, 'TLS');
}

/** Equal for two spellings of one range, such as 192.0.2.0/24 and 192.0.2.7/24. */
function networkOf(range: string): string {
  const { network, prefix } = parseAddressRange(range);
  // A URL writes an IPv6 address in hexadecimal throughout, even a mapped one.
  const halves = new URL(`http://[${network}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  const bits = groups.map((group) => parseInt(group, 16).toString(2).padStart(16, '0'));
  return bits.join('').slice(0, prefix);
}

function showClient(client: RadiusClientSettings): string[] {
  const { secretFile, previousSecretFile: previous } = client;
  return [
    ...client.addresses.toSorted().map((address) => `ADDRESS ${address}`),
    ...(secretFile === undefined
      ? []
      : [`SECRETFILE ${quote(secretFile)}`, `MESSAGEAUTH ${client.messageAuthenticator}`]),
    ...(previous ? [`PREVIOUSSECRETFILE ${quote(previous.path)} UNTIL ${values.showTime(previous.until)}`] : []),
    ...(client.tls ? ['TLS', `MAXCONN ${client.maxConnections}`] : []),
    ...client.revoked.toSorted().map((serial) => `REVOKED ${serial}`),
  ].map((option) => `${quote(client.name)} ${option}`);
}

export const RADIUS_STATEMENTS: readonly StatementDefinition[] = [
  single('RADIUS', 'address [PORT n]', 'radius', (operands) => readListener(operands, RADIUS_PORT), showEndpoint),
  single('RADIUS.TLS', 'address [PORT n]', 'radsec', (operands) => readListener(operands, RADSEC_PORT), showEndpoint),
  {
    keyword: 'RADIUS.CLIENT',
    operands:
      'name [ADDRESS list] [SECRETFILE path] [PREVIOUSSECRETFILE path UNTIL time] [MESSAGEAUTH REQUIRED|OPTIONAL] ' +
      '[TLS] [MAXCONN n] [REVOKED serial]',
    read: readClient,
    finish: finishClients,
    show: ({ radiusClients }) => radiusClients.toSorted((a, b) => (a.name < b.name ? -1 : 1)).flatMap(showClient),
  },
];
