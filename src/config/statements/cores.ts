// How the platform finds its cores and talks to them.
import { CODE_PAGE_NAMES, findCodePage, type CodePage } from '../../protocol/ebcdic.js';
import { parseKey } from '../../protocol/keys.js';
import { CORE_PORT, endpoint } from '../../support/ports.js';
import { foldCase } from '../masks.js';
import type { StatementOperands } from '../syntax/operands.js';
import type { HostAndPort } from '../settings.js';
import { asWritten, host, wholeNumber } from '../syntax/values.js';
import { quote, StatementError } from '../syntax/words.js';
import { duration, HIDDEN, single, value, type StatementDefinition } from './statement.js';

export const MAX_CORES = 100;

const port = wholeNumber(1, 65_535);
/** What the member of a UNIX platform may name. */
const ASCII_PAGE =
  /^(?:UTF-?8|(?:US-)?ASCII|ISO[-_]?8859-?\d+|LATIN-?\d+|(?:CP|WINDOWS)-?125\d|(?:IBM|CP)-?(?:437|819|850))$/i;

export function showEndpoint({ host, port }: HostAndPort): string {
  return `${host} PORT ${port}`;
}

const authentication: StatementDefinition = {
  keyword: 'AUTHENTICATION',
  operands: 'address [PORT n] [PREF n]',
  read: (operands, draft) => {
    const address = operands.take('the address', host);
    const { PORT = CORE_PORT, PREF = 1 } = operands.options({
      PORT: () => operands.take('the port', port),
      PREF: () => operands.take('the preference', wholeNumber(1, 2 ** 31 - 1)),
    });
    if (!draft.once(`The PREF of core ${endpoint(address, PORT)}`, PREF)) return;
    const cores = draft.settings.authentication;
    if (cores.length === MAX_CORES) {
      throw new StatementError(`A member may name at most ${MAX_CORES} cores.`, draft.place.column);
    }
    draft.settings.authentication = [...cores, { host: address, port: PORT, pref: PREF }].sort(
      (a, b) => a.pref - b.pref,
    );
  },
  finish: (draft) => {
    if (draft.places.has('AUTHENTICATION')) return;
    draft.note('CFGP003I', 'There is no AUTHENTICATION statement. A gateway needs one to check passwords at a core.');
  },
  show: ({ authentication: cores }) =>
    cores
      .toSorted((a, b) => a.pref - b.pref || (showEndpoint(a) < showEndpoint(b) ? -1 : 1))
      .map((core) => `${showEndpoint(core)} PREF ${core.pref}`),
};

const provisioning: StatementDefinition = {
  keyword: 'PROVISIONING',
  operands: 'address [PORT n]',
  read: (operands, draft) => {
    const address = operands.take('the address', host);
    const { PORT = CORE_PORT } = operands.options({ PORT: () => operands.take('the port', port) });
    if (!draft.once(`PROVISIONING ${endpoint(address, PORT)}`, true)) return;
    draft.settings.provisioning = [...draft.settings.provisioning, { host: address, port: PORT }];
  },
  finish: (draft) => {
    if (draft.places.has('PROVISIONING')) return;
    draft.note('CFGP002I', 'There is no PROVISIONING statement. The Receiver and enrolment need one.');
  },
  show: (settings) => settings.provisioning.map(showEndpoint),
};

const codePage: StatementDefinition = {
  keyword: 'CODEPAGE',
  operands: 'name',
  read: (operands, draft) => {
    const page = operands.take('the name of the code page', readCodePage);
    draft.once('CODEPAGE', page?.name);
    if (page) draft.settings.codePage = page;
    else draft.note('FOM010I', 'CODEPAGE has no effect here unless it names an EBCDIC page.', draft.place);
  },
  show: (settings) => [settings.codePage.name],
};

function readCodePage(text: string): CodePage | undefined {
  const page = findCodePage(text);
  if (page || ASCII_PAGE.test(text)) return page;
  throw new RangeError(`This must be one of ${CODE_PAGE_NAMES.join(', ')}`);
}

const readName = (operands: StatementOperands): string => operands.take('the name', asWritten);
const showName = (name: string): string => quote(foldCase(name));
const hide = (): string => HIDDEN;

export const CORE_STATEMENTS: readonly StatementDefinition[] = [
  authentication,
  provisioning,
  single('KEY', 'key', 'key', (operands) => operands.take('the key', parseKey), hide),
  codePage,
  duration('AUTH.TIMEOUT', 'authTimeoutMs'),
  duration('AUTH.PROBE', 'authProbeMs'),
  {
    ...duration('AUTH.DEADLINE', 'authDeadlineMs'),
    finish: (draft) => {
      const { authentication: cores, authTimeoutMs, authDeadlineMs } = draft.settings;
      if (cores.length < 2 || authTimeoutMs < authDeadlineMs) return;
      const place = draft.places.get('AUTH.DEADLINE') ?? draft.places.get('AUTH.TIMEOUT');
      const text = 'AUTH.DEADLINE is no longer than AUTH.TIMEOUT, so a core that stalls leaves no time for the next.';
      draft.note('FOM015W', text, place);
    },
  },
  value('AUTH.STORED.DAYS', 'days', 'authStoredDays', wholeNumber(1, 32_767)),
  value('AUTH.STORED.GUESSES', 'count', 'authStoredGuesses', wholeNumber(1, 32_767)),
  single('PLATFORMNAME', 'name', 'platformName', readName, showName),
  single('ADMINUSER', 'name', 'adminUser', readName, showName),
  single('ADMINPASSWORD', 'password', 'adminPassword', (operands) => operands.password(), hide),
];
