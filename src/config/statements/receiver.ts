// ACF2, and how the Receiver provisions it.
import { EVENT_KINDS } from '../../protocol/messages.js';
import { RECORD_BYTES } from '../../protocol/records.js';
import type { StatementOperands } from '../syntax/operands.js';
import { DEFAULT_SCRIPT_TIMEOUT_MS, type GroupRule, type MemberSettings, type ReconcileTimes } from '../settings.js';
import {
  asWritten,
  logonid,
  matching,
  oneOf,
  seconds,
  secondsFrom,
  showSeconds,
  wholeNumber,
} from '../syntax/values.js';
import { quote, StatementError } from '../syntax/words.js';
import { duration, flag, single, value, type StatementDefinition } from './statement.js';

const attributeName = matching(/^(?:[A-Z][\w;-]*|\d+(?:\.\d+)+)$/i, 'the name of a directory attribute');
const fieldName = matching(/^[A-Z#$@][A-Z0-9#$@-]{0,7}$/i, 'the name of a logonid field, of 1 to 8 characters');
const sysid = matching(/^[A-Z0-9#$@*]{1,8}$/i, 'a SYSID of 1 to 8 characters, or ******** for all systems');
const dataSet = matching(
  /^(?=.{1,44}$)[A-Z#$@][A-Z0-9#$@-]{0,7}(?:\.[A-Z#$@][A-Z0-9#$@-]{0,7})*$/i,
  'the full name of a partitioned data set, with no member, such as SYS2.ACF2.ARCHIVE',
);
const jobCard = matching(/^\/\/.{0,78}$/u, `a card of at most ${RECORD_BYTES} characters that begins with //`);

function readPollRange(operands: StatementOperands): MemberSettings['pollRandom'] {
  const minMs = operands.take('the shortest wait', secondsFrom(0));
  const { column } = operands;
  const maxMs = operands.take('the longest wait', seconds);
  if (maxMs < minMs) throw new StatementError('The longest wait is less than the shortest.', column);
  return { minMs, maxMs };
}

function readReconcileTimes(operands: StatementOperands): ReconcileTimes {
  if (operands.take('AT or EVERY', oneOf('AT', 'EVERY')) === 'EVERY') {
    return { everyMs: operands.take('the seconds', secondsFrom(1)) };
  }
  const time = operands.take('the time', matching(/^(?:[01]?\d|2[0-3]):[0-5]\d$/, 'a time of day, such as 02:30'));
  return { hour: Number(time.slice(0, -3)), minute: Number(time.slice(-2)) };
}

function showReconcileTimes(times: ReconcileTimes): string {
  if ('everyMs' in times) return `EVERY ${showSeconds(times.everyMs)}`;
  return `AT ${[times.hour, times.minute].map((part) => String(part).padStart(2, '0')).join(':')}`;
}

const map: StatementDefinition = {
  keyword: 'ACF2.MAP',
  operands: 'attribute field',
  read: (operands, draft) => {
    const attribute = operands.take('the attribute', attributeName).toLowerCase();
    const field = operands.take('the field', fieldName).toUpperCase();
    if (!draft.once(`The attribute for field ${field}`, attribute)) return;
    draft.settings.acf2Map = [...draft.settings.acf2Map, { attribute, field }];
  },
  show: ({ acf2Map }) => acf2Map.map(({ attribute, field }) => `${quote(attribute)} ${quote(field)}`).sort(),
};

const DEFAULT_GROUP_PREF = 100;

function takeGroup(operands: StatementOperands): string {
  return operands.take('the group', asWritten).replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

function takePref(operands: StatementOperands): number | undefined {
  return operands.options({ PREF: () => operands.take('the preference', wholeNumber(1, 9999)) }).PREF;
}

function strongestFirst<Rule extends GroupRule & { readonly field?: string }>(rules: readonly Rule[]): Rule[] {
  const compare = (one = '', other = ''): number => Number(one > other) - Number(one < other);
  return rules.toSorted((a, b) => a.pref - b.pref || compare(a.group, b.group) || compare(a.field, b.field));
}

const groupSet: StatementDefinition = {
  keyword: 'ACF2.GROUP.SET',
  operands: 'group field [value] [PREF n]',
  read: (operands, draft) => {
    const group = takeGroup(operands);
    const field = operands.take('the field', fieldName).toUpperCase();
    const early = takePref(operands);
    const given = early === undefined ? operands.optional('the value', asWritten) : undefined;
    const rule = { group, field, value: given, pref: early ?? takePref(operands) ?? DEFAULT_GROUP_PREF };
    if (!draft.once(`Field ${field} of group ${group}`, rule)) return;
    draft.settings.acf2GroupFields = strongestFirst([...draft.settings.acf2GroupFields, rule]);
  },
  show: ({ acf2GroupFields }) =>
    acf2GroupFields.map(({ group, field, value: given, pref }) => {
      const shown = given === undefined ? [] : given.toUpperCase() === 'PREF' ? `"${given}"` : quote(given);
      return [quote(group), quote(field), shown, 'PREF', pref].flat().join(' ');
    }),
};

const groupModel: StatementDefinition = {
  keyword: 'ACF2.GROUP.MODEL',
  operands: 'group logonid [PREF n]',
  read: (operands, draft) => {
    const group = takeGroup(operands);
    const rule = { group, model: operands.take('the model', logonid), pref: takePref(operands) ?? DEFAULT_GROUP_PREF };
    if (!draft.once(`The model of group ${group}`, rule)) return;
    draft.settings.acf2GroupModels = strongestFirst([...draft.settings.acf2GroupModels, rule]);
  },
  show: ({ acf2GroupModels }) =>
    acf2GroupModels.map(({ group, model, pref }) => `${quote(group)} ${quote(model)} PREF ${pref}`),
};

const script: StatementDefinition = {
  keyword: 'SCRIPT',
  operands: 'event|* path [BEFORE|AFTER|INSTEAD] [TIMEOUT seconds]',
  read: (operands, { settings }) => {
    const event = operands.take('the event', oneOf('*', ...EVENT_KINDS));
    const path = operands.take('the path', asWritten);
    const readWhen = (): 'BEFORE' | 'AFTER' | 'INSTEAD' | undefined => operands.keyword('BEFORE', 'AFTER', 'INSTEAD');
    const early = readWhen();
    const { TIMEOUT = DEFAULT_SCRIPT_TIMEOUT_MS } = operands.options({
      TIMEOUT: () => operands.take('the seconds', seconds),
    });
    settings.scripts = [...settings.scripts, { event, path, when: early ?? readWhen() ?? 'AFTER', timeoutMs: TIMEOUT }];
  },
  show: ({ scripts }) =>
    scripts.map((each) => `${each.event} ${quote(each.path)} ${each.when} TIMEOUT ${showSeconds(each.timeoutMs)}`),
};

export const RECEIVER_STATEMENTS: readonly StatementDefinition[] = [
  value('ACF2.DISABLE', 'SUSPEND|CANCEL', 'acf2Disable', oneOf('SUSPEND', 'CANCEL')),
  value('ACF2.EXPIREWARN', 'days', 'acf2ExpireWarnDays', wholeNumber(0, 32_767)),
  value('ACF2.LOGONID', 'logonid', 'acf2Logonid', logonid),
  value('ACF2.MODEL', 'logonid', 'acf2Model', logonid),
  value('ACF2.ADOPT', 'FIRST|ALWAYS|NEVER', 'acf2Adopt', oneOf('FIRST', 'ALWAYS', 'NEVER')),
  value('ACF2.DATEFORMAT', 'MDY|DMY|YMD', 'acf2DateFormat', oneOf('MDY', 'DMY', 'YMD')),
  flag('ACF2.INSERTPASSWORD', 'acf2InsertPassword'),
  value('ACF2.SYSID', 'sysid', 'acf2Sysid', (text) => sysid(text).toUpperCase()),
  value('ACF2.ARCHIVE', 'dataset', 'acf2Archive', (text) => dataSet(text).toUpperCase()),
  map,
  groupSet,
  groupModel,
  value('ACF2.RENAME', 'HOLD|ALLOW', 'acf2Rename', oneOf('HOLD', 'ALLOW')),
  value('ACF2.ARCHIVE.DAYS', 'days', 'acf2ArchiveDays', wholeNumber(0, 36_500)),
  value('ACF2.CHANGES.DAYS', 'days', 'acf2ChangeDays', wholeNumber(0, 36_500)),
  value('RUNMODE', 'PERSISTENT|POLLING|SCHEDULED', 'runMode', oneOf('PERSISTENT', 'POLLING', 'SCHEDULED')),
  duration('POLLINT', 'pollIntervalMs'),
  single('POLLRAND', 'min max', 'pollRandom', readPollRange, ({ minMs, maxMs }) =>
    [minMs, maxMs].map(showSeconds).join(' '),
  ),
  single('RECONCILE', 'AT hh:mm | EVERY seconds', 'reconcile', readReconcileTimes, showReconcileTimes),
  flag('EXCLUDEUNMANAGED', 'excludeUnmanaged'),
  script,
  {
    keyword: 'JOBCARD',
    operands: '"card"',
    read: (operands, { settings }) => {
      settings.jobCards = [...settings.jobCards, operands.take('the card', jobCard)];
    },
    show: ({ jobCards }) => jobCards.map(quote),
  },
];
