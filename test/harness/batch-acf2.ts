// The host behind the stand-in: an embedded ACF2 of its own, which runs a job's cards and prints as TSO would.
import { isDeepStrictEqual } from 'node:util';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { runDeck } from '../../src/acf2/embedded/processor.js';
import { AcfSession, type SubcommandResult } from '../../src/acf2/embedded/session.js';
import { rolesLines } from '../../src/acf2/embedded/subcommands/roles.js';
import { statementsOf } from '../../src/acf2/embedded/syntax/statements.js';
import type { AcfFields } from '../../src/acf2/model/commands.js';
import { timestampOf } from '../../src/acf2/model/dates.js';
import { matchesMask } from '../../src/acf2/model/names.js';
import { kindOf } from '../../src/acf2/model/password-rules.js';
import { effectiveRoles, type RoleDefinition } from '../../src/acf2/model/roles.js';
import { LOCAL_SYSID, splitRoleKey } from '../../src/acf2/model/sysids.js';
import { quickHasher } from './hasher.js';

export const SERVICE = { user: 'FANSVC', password: 'Serv1ce phrase' };

export interface HostPopulation {
  /** As stored, so what ACF2 keeps itself may be given too: `{ ANN: { TSO: true, 'ACC-DATE': '2026-01-02' } }`. */
  logonids?: Record<string, AcfFields>;
  /** Each one's INCLUDE, or its whole definition. PAY/SYSA is the role PAY of another SYSID. */
  roles?: Record<string, string[] | Partial<RoleDefinition>>;
}

export class BatchAcf2 {
  readonly database = EmbeddedAcf2.create(':memory:', { hasher: quickHasher() });
  /** Every subcommand that was carried out, other than those that only read. */
  readonly changes: string[] = [];
  /** Each that the embedded ACF2 itself refused, such as an INSERT of a name that exists. */
  readonly errors: string[] = [];
  /** Lines to print in place of running a subcommand. */
  intercept: (subcommand: string) => string[] | undefined = () => undefined;
  /** Whether an INSERT of a role needs an INCLUDE. */
  refusesEmptyRoles = false;
  /** Whether the prompt is the setting's name, such as LID. Both that and "?" are seen in real output. */
  promptsWithSetting = false;
  /** The roles as of the last NEWXREF, whoever has changed them since, by key: PAY, or PAY/SYSA. */
  rolesInForce = new Map<string, RoleDefinition>();

  /** As the host's own administrator. */
  async acf(...cards: string[]) {
    const refusals: string[] = [];
    for await (const result of runDeck(this.database, cards.join('\n').split('\n'))) {
      if (result.status !== 'done') refusals.push(...result.output);
      if (isNewxref(result)) this.newxref();
    }
    if (refusals.length > 0) throw new Error(refusals.join('\n'));
  }

  /** Stores many records at once, unchecked, and puts the roles in force. It replaces those of the same names. */
  fill({ logonids = {}, roles = {} }: HostPopulation) {
    const { store } = this.database;
    const author = { logonid: 'SECADM', now: new Date() };
    const made = { 'CRE-TOD': timestampOf(author.now), 'UPD-TOD': timestampOf(author.now) };
    store.connection.writeNow(() => {
      for (const [name, fields] of Object.entries(logonids)) {
        store.putLogonid({ name, fields: { PREFIX: name, ...made, ...fields }, gatewayBits: [], secrets: {} });
      }
      for (const [name, role] of Object.entries(roles)) {
        const { include = [], exclude = [], isGroup = false } = Array.isArray(role) ? { include: role } : role;
        store.deleteRecord('ROL', name);
        store.putRecord('ROL', name, { ENTRIES: include.length + exclude.length, GROUP: isGroup }, author);
        for (const entry of include) store.setRoleEntry(name, 'INCLUDE', entry, true);
        for (const entry of exclude) store.setRoleEntry(name, 'EXCLUDE', entry, true);
      }
    });
    this.newxref();
  }

  newxref() {
    this.rolesInForce = this.#storedRoles();
  }

  /** Whether a role has changed since the last NEWXREF. */
  get awaitsNewxref() {
    return !isDeepStrictEqual(this.rolesInForce, this.#storedRoles());
  }

  /** The roles that the logonid would get if it logged on now. */
  rolesInForceOf(logonid: string, system = LOCAL_SYSID) {
    const roles = [...this.rolesInForce].flatMap(([key, definition]) => {
      const { role, sysid } = splitRoleKey(key);
      return matchesMask(sysid, system) ? [[role, definition] as const] : [];
    });
    return effectiveRoles(roles, logonid);
  }

  /** The keys of the logonid's certificates and key rings. */
  certificatesOf(logonid: string) {
    return this.database.store.certificateRecords(logonid).map(([, { key }]) => key);
  }

  /** A user's own change. A new phrase leaves the password as it is, and a new password the phrase. */
  async changesSecret(logonid: string, password: string, newPassword: string) {
    const { store } = this.database;
    const [kind, before] = [kindOf(password), store.logonid(logonid)];
    const { allowed } = await this.database.systemEntry({ logonid, password, newPassword });
    if (!allowed || kind === kindOf(newPassword)) return allowed;
    const after = store.logonid(logonid)!;
    const fields = { ...before!.fields, ...after.fields };
    const secrets = { ...after.secrets, [kind]: before!.secrets[kind] };
    store.connection.writeNow(() => store.putLogonid({ ...after, fields, secrets }));
    return true;
  }

  fields(logonid: string) {
    return this.database.view.logonid(logonid)?.fields;
  }

  async accepts(logonid: string, password: string) {
    return (await this.database.systemEntry({ logonid, password })).allowed;
  }

  /** What the job writes to SYSTSPRT. */
  async run(job: string[]) {
    const input = job.slice(job.findIndex((card) => /^\/\/SYSTSIN +DD \*/.test(card)) + 1, job.lastIndexOf('/*'));
    const statements = statementsOf(input.map((text, index) => ({ text, line: index + 1 })));
    const session = new AcfSession(this.database, { active: false, issuer: SERVICE.user });
    const printed = [['ACF0C038 LOGONID ATTRIBUTES ARE IN USE', 'READY']];
    for (const [index, statement] of statements.entries()) {
      const cards = input.slice(statement.line - 1, (statements[index + 1]?.line ?? input.length + 1) - 1);
      // A continued subcommand is echoed as one line.
      printed.push([statement.text]);
      printed.push(this.intercept(statement.text) ?? (await this.#execute(session, statement)));
      printed.push([!session.active ? 'READY' : this.promptsWithSetting ? ` ${session.prompt}` : ' ?']);
      printed.push(cards.filter((card) => card.startsWith('*')));
    }
    return [...printed.flat(), 'END'];
  }

  async #execute(session: AcfSession, statement: { text: string; line: number }) {
    const { text } = statement;
    const asked = /^ROLES (\S+)$/.exec(text)?.[1];
    if (asked !== undefined) return rolesLines(asked, this.rolesInForceOf(asked));
    if (this.refusesEmptyRoles && session.prompt === 'XREF' && /^INSERT (?!.*INCLUDE\([^)])/.test(text)) {
      this.errors.push(text);
      return ['ACF99100 A ROLE NEEDS AN INCLUDE'];
    }
    const result = await session.run(statement);
    if (/^(INSERT|CHANGE|DELETE) /.test(text)) (result.status === 'done' ? this.changes : this.errors).push(text);
    if (isNewxref(result)) this.newxref();
    return result.output.flatMap((line) => {
      if (line.startsWith('PWPHRASE / ')) return ['', line];
      if (!line.startsWith('FOA')) return line;
      if (/^FOA0(23E|52I)/.test(line)) return 'ACF02010 RECORD(S) NOT FOUND';
      if (/^FOA03[16]I/.test(line)) return '  DONE';
      // No real message has these ids: they stand for whatever the host says.
      return /^FOA05\d[IW]/.test(line) ? [] : line.replace(/^FOA(\d{3})E/, 'ACF99$1');
    });
  }

  #storedRoles() {
    const { store } = this.database;
    const definitions = store.records('ROL').map(({ key, fields }): [string, RoleDefinition] => {
      const [include, exclude] = [store.roleEntries(key, 'INCLUDE'), store.roleEntries(key, 'EXCLUDE')];
      return [key, { include, exclude, isGroup: fields.GROUP === true }];
    });
    return new Map(definitions);
  }
}

const isNewxref = ({ output }: SubcommandResult) => output[0]?.startsWith('FOA036I NEWXREF') === true;
