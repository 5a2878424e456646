// The host behind the stand-in: an embedded ACF2 of its own, which runs a job's cards and prints as TSO would.
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { AcfSession } from '../../src/acf2/embedded/session.js';
import { statementsOf } from '../../src/acf2/embedded/syntax/statements.js';
import { quickHasher } from './hasher.js';

export const SERVICE = { user: 'FANSVC', password: 'Serv1ce phrase' };

export class BatchAcf2 {
  readonly database = EmbeddedAcf2.create(':memory:', { hasher: quickHasher() });
  /** Every subcommand that was carried out, other than those that only read. */
  readonly changes: string[] = [];
  /** Each that the embedded ACF2 itself refused, such as an INSERT of a name that exists. */
  readonly errors: string[] = [];
  /** Lines to print in place of running a subcommand. */
  intercept: (subcommand: string) => string[] | undefined = () => undefined;

  /** As the host's own administrator. */
  async acf(...cards: string[]) {
    const { failed, skipped, lines } = await runAcf(this.database, cards.join('\n'));
    if (failed + skipped > 0) throw new Error(lines.join('\n'));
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
    const session = new AcfSession(this.database, { active: false });
    const printed = ['ACF0C038 LOGONID ATTRIBUTES ARE IN USE', 'READY'];
    for (const [index, statement] of statements.entries()) {
      printed.push(...input.slice(statement.line - 1, (statements[index + 1]?.line ?? input.length + 1) - 1));
      printed.push(...(this.intercept(statement.text) ?? (await this.#execute(session, statement))));
      printed.push(session.active ? ' ?' : 'READY');
    }
    return [...printed, 'END'];
  }

  async #execute(session: AcfSession, statement: { text: string; line: number }) {
    const { status, output, records } = await session.run(statement);
    const changes = /^(INSERT|CHANGE|DELETE) /.test(statement.text);
    if (changes) (status === 'done' ? this.changes : this.errors).push(statement.text);
    if (changes && /(?<!NO)(SUSPEND|CANCEL)\b/.test(statement.text)) records.forEach(({ key }) => this.#sign(key));
    return output.map((line) =>
      line
        .replace(/^FOA023E .*/, 'ACF02010 RECORD(S) NOT FOUND')
        .replace(/^FOA03[16]I .*/, '  DONE')
        // No real message has these ids: they stand for whatever the host says.
        .replace(/^FOA(\d{3})E/, 'ACF99$1'),
    );
  }

  /** The embedded ACF command always runs as its administrator, and a job runs as the logonid that submitted it. */
  #sign(logonid: string) {
    const record = this.database.store.logonid(logonid);
    if (!record?.fields.CSWHO) return;
    const signed = { ...record, fields: { ...record.fields, CSWHO: SERVICE.user } };
    this.database.store.connection.writeNow(() => this.database.store.putLogonid(signed));
  }
}
