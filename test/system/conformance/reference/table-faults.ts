// One fault for each rule and path of the suite's table. It shows on that request, field and state, and on no other.
// Those about what a core or gateway answers are planted here, in front of the sound handler. The others are where the
// rule is kept, which asks `broken(row, path)`.
import type { TableCell } from '../../../../src/conformance/run/case.js';
import type { Operation } from '../../../../src/conformance/table/paths.js';
import { TABLE_CASES, type TableRowName } from '../../../../src/conformance/table/table.js';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { codePage } from '../../../../src/protocol/ebcdic.js';
import type { ParsedFields } from './codec.js';
import type { ReferenceDirectory } from './directory.js';
import type { IsRuleBroken } from './faults.js';
import type { RequestHandler } from './peer.js';

/** The ways in which a comparison is careless. */
export const SLIPS = {
  'cuts at 8 characters': (given: string, right: string) => given.slice(0, 8).trimEnd() === right.slice(0, 8),
  'takes a prefix': (given: string, right: string) => given !== '' && right.startsWith(given),
  'ignores what follows': (given: string, right: string) => given.startsWith(right),
  'reads a wildcard': (given: string, right: string) => given.endsWith('*') && right.startsWith(given.slice(0, -1)),
  'ignores case': (given: string, right: string) => given.toUpperCase() === right.toUpperCase(),
  'trims blanks': (given: string, right: string) => given.trim() === right.trim(),
  'stops at a NUL': (given: string, right: string) => given.split('\0')[0] === right,
};

export type Slip = keyof typeof SLIPS;
export const TEXT_SLIPS = Object.keys(SLIPS) as Slip[];
/** Case is no fault in a name. */
export const NAME_SLIPS = TEXT_SLIPS.slice(0, 4);

export interface TableFault extends TableCell {
  readonly slip?: Slip;
}

export type FaultPath = Partial<Omit<TableFault, 'row'>>;

/** What each row's fault does on its path. With a list, the row's paths take the slips in turn. */
const FAULTS_BY_ROW: Record<TableRowName, string | Slip[]> = {
  'near-password': TEXT_SLIPS,
  'empty-password': 'admits an empty password',
  'wrong-password': 'does not look at the password',
  'barred-user': 'overlooks the bar, or changes the password in spite of it',
  'password-in-page': 'reads it as 1047',
  'new-password': 'stores it in upper case',
  'bad-new-password': 'gives 0',
  'no-right': 'does not look at the right',
  'administrator-first': "does not look at the administrator's password",
  'local-password': TEXT_SLIPS,
  'directory-down': 'gives 1',
  'core-down': 'gives 1',
  'near-name': NAME_SLIPS,
  'same-name': 'matches upper case only',
  'no-user': 'gives 0',
  'barred-logonid': 'lets it in',
  'near-object': NAME_SLIPS,
  'secret-attribute': 'publishes the hash',
  'missing-field': 'takes it for empty',
  'repeated-field': 'takes the first',
  'oversized-field': 'accepts any length',
  'near-holder': NAME_SLIPS,
  'near-role': ['ignores case', 'ignores what follows'],
  'near-core': ['ignores what follows', 'ignores case'],
  'old-tls': 'skips that check',
  'near-address': 'compares three parts of four',
  'lost-lease': 'serves the request',
  'near-receiver': TEXT_SLIPS.slice(3),
  'near-event': 'keeps 32 bits of an id',
  'odd-code': 'takes an unknown code for a yes',
  'malformed-yes': "takes a REFUSAL's code for a verdict",
  'late-yes': 'uses the id again',
  'final-denial': 'asks the other core',
  failover: 'asks only one core',
  'no-core': 'gives 1',
  'no-repeat': 'repeats it',
  uncertain: 'leaves the flag out',
  'exact-field': 'spoils the field',
  'no-substitute': 'sends a question mark',
  'near-stored': ['ignores case'],
  'denied-stored': 'stores it before the answer',
  'ended-stored': 'keeps it',
  'no-fallback': 'tries it',
  'near-owner': TEXT_SLIPS,
  'barred-change': 'lets it in',
  effect: 'acknowledges it and stores nothing',
  'effect-at-logon': 'acknowledges it and stores nothing',
  'illegal-name': 'cuts it to 8 characters',
};

export const TABLE_FAULTS = TABLE_CASES.map((one, index) => {
  const how = FAULTS_BY_ROW[one.cell!.row as TableRowName];
  // Nothing can follow a phrase that fills its field.
  const slip = typeof how === 'string' ? undefined : how[one.cell!.state === 'phrase' ? 0 : index % how.length];
  return { id: one.id, name: slip ?? how, fault: { ...one.cell!, slip } as TableFault };
});

/** A part of the path that the caller does not know, or that the fault does not name, does not count. */
export function isOnPath(fault: TableFault, row: string, path: FaultPath = {}) {
  const parts = Object.keys(path) as (keyof FaultPath)[];
  return fault.row === row && parts.every((part) => fault[part] === undefined || fault[part] === path[part]);
}

export function operationOf(name: MessageName, { newPassword }: ParsedFields): Operation {
  return name === 'LOGON' && newPassword !== undefined ? 'LOGON_NEW' : name;
}

/** Whether they are the same, by the slip that is planted on this path if there is one. */
export function compares(broken: IsRuleBroken, row: TableRowName, path: FaultPath, given = '', right = '') {
  return given === right || TEXT_SLIPS.some((slip) => broken(row, { ...path, slip }) && SLIPS[slip](given, right));
}

const YES = { code: 0 };

export function withTableFaults(
  serve: RequestHandler,
  directory: ReferenceDirectory,
  broken: IsRuleBroken,
): RequestHandler {
  const { kit, users, groups } = directory;
  const named = (name?: string) => users.find((one) => one.name === name?.toUpperCase());

  /** Changes the request so that the sound handler does the wrong thing, or else gives the wrong answer itself. */
  function spoil(
    request: Operation,
    fields: ParsedFields,
    misread: (text: string) => string,
  ): ParsedFields | undefined {
    const on = (row: TableRowName, path: FaultPath = {}) => broken(row, { request, ...path });
    const same = (row: TableRowName, path: FaultPath, given?: string, right?: string) =>
      compares(broken, row, { request, ...path }, given, right);
    if (directory.down) return on('directory-down') || on('core-down') ? { code: 1 } : undefined;

    for (const field of ['user', 'admin'].filter((one) => one in fields)) {
      const [name, found] = [fields[field] as string, named(fields[field])];
      const kind = name === '' ? 'empty' : groups.some((one) => one.name === name) ? 'group' : 'unknown';
      if (on('no-user', { field, state: found?.purpose ?? (found ? 'known' : kind) })) return YES;
      if (name !== name.toUpperCase() && on('same-name', { field, state: found?.purpose })) fields[field] = 'CFNOBODY';
      if (!found) fields[field] = users.find((one) => same('near-name', { field }, name, one.name))?.name ?? name;
    }
    for (const field of ['group', 'object', 'trustee'].filter((one) => one in fields)) {
      const text: string = fields[field];
      const state = text.startsWith('.') ? 'dotted' : text.includes('=') ? 'DN' : 'name';
      const leaf = state === 'name' ? text : text.split(state === 'DN' ? /[=,]/ : '.')[1];
      const near = [...groups, ...users].find(
        ({ name }) => name !== leaf && same('near-object', { field, state }, leaf, name),
      );
      if (near && ![...groups, ...users].some(({ name }) => name === leaf)) fields[field] = near.name;
      if (fields.attribute === 'userpassword' && on('secret-attribute', { state }))
        return { ...YES, value: '{SSHA}c2FtcGxl' };
    }
    for (const field of ['password', 'newPassword', 'adminPassword'])
      if (field in fields && on('password-in-page', { field })) fields[field] = misread(fields[field]);

    const [user, admin] = [named(fields.user), named(fields.admin)];
    const [field, owner] = 'admin' in fields ? ['adminPassword', admin] : ['password', user];
    if (!owner || !(field in fields)) return undefined;
    const state = owner.password?.length === 100 ? 'phrase' : owner.purpose;
    if (same('near-password', { state }, fields[field], owner.password)) fields[field] = owner.password;
    if (same('local-password', { state }, fields[field], kit.localPassword)) fields[field] = kit.localPassword;
    const isRight = fields[field] === owner.password;
    if (fields[field] === '' && on('empty-password', { state })) return YES;
    if (on(isRight ? 'barred-user' : 'wrong-password', { state }) || on('barred-logonid', { state })) {
      if (!isRight || state !== 'disabled' || !fields.newPassword) return YES;
      owner.password = fields.newPassword;
      return { code: 5 };
    }

    const whose = user === admin && isRight ? 'own' : (user?.purpose ?? 'unknown');
    if (isRight ? on('no-right', { state: whose }) : on('administrator-first', { state: whose }))
      Object.assign(fields, { admin: kit.users.administrator!.name, adminPassword: kit.users.administrator!.password });

    const { newPassword } = fields;
    if (newPassword === undefined) return undefined;
    const isShort = newPassword.length < kit.minimumPasswordLength!;
    const flaw =
      newPassword === '' ? 'empty' : isShort ? 'short' : user?.history?.includes(newPassword) ? 'used' : 'none';
    if (on('new-password') && (request !== 'RESET_PASSWORD' || newPassword.length > 8))
      fields.newPassword = newPassword.toUpperCase();
    return on('bad-new-password', { state: flaw }) ? YES : undefined;
  }

  return (name, given, peer) => {
    const fields = { ...given };
    const wrong = spoil(operationOf(name, fields), fields, (text) => codePage(1047).decode(peer.page.encode(text)));
    if (!wrong) return serve(name, fields, peer);
    return name === 'LOGON' ? { ...wrong, decidedBy: 'directory' } : wrong;
  };
}
