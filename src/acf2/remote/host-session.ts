// The jobs that are run under one hold of the HostLock: some list records, and others change them and list them again.
import type { CodedMessage } from '../../support/message-ids.js';
import { describeCommand, renderCommands, renderProblem, type RenderOptions } from '../model/cards.js';
import { BY_LOGON, type ChangeCause } from '../model/changes.js';
import type { DisableBit } from '../model/commands.js';
import { activationCards } from '../model/job.js';
import { hasInsertPassword, INSERT_PASSWORD_ADVICE } from '../model/random-password.js';
import type { HostAdapter, RunJobOptions } from './adapter.js';
import type { RemoteContext } from './context.js';
import { DateOrderCheck } from './date-order.js';
import { exists, isInsert, missingEffect, type HostStep } from './effects.js';
import { fillerSections, lastMemberSteps } from './last-members.js';
import { showMessages } from './listing.js';
import type { Mirror } from './mirror.js';
import type { RemoteHostOptions } from './options.js';
import { isPhraseStep, oldSecretsLeft, phraseDeletion, phraseRecordOf, printsSecretRecords } from './passwords.js';
import { scramblesFor, withOldPhrase, type SecretStep } from './passwords.js';
import { underSysid } from './other-sysids.js';
import { listSections, ListedRecords, recordOf, type ListOutputs, type RecordId } from './listed-records.js';
import { holdsPassword, messagesIn, splitOutput, type CardGroup, type PrintedMessage } from './job-output.js';
import { SentChanges } from './sent-changes.js';

/** Otherwise LIST could leave fields out. */
const OPENING: CardGroup = ['SET VERBOSE TRIVIA'];
/** An X(ROL) record holds 16K, which is 2,048 entries of eight bytes at best. */
const LARGE_ROLE_ENTRIES = 2000;

export function renderOptions(
  { sendPasswords, codePage, dateOrder, sysid, archive }: RemoteHostOptions,
  mirror: Mirror,
): RenderOptions {
  return { passwords: sendPasswords, codePage, dateOrder, sysid, archive, fieldTable: mirror.store.fieldTable() };
}

/** Why it cannot go on cards. For a password the usual reason would give some of its characters away. */
export function cardProblem(step: HostStep, options: RenderOptions): string | undefined {
  const problem = renderProblem(step, options);
  return problem !== undefined && step.kind === 'storePassword' ? 'It cannot safely go on a card.' : problem;
}

export class HostSession {
  readonly listed: ListedRecords;
  readonly dates: DateOrderCheck;
  readonly #context: RemoteContext;
  readonly #options: RemoteHostOptions;
  readonly #adapter: HostAdapter;
  readonly #mirror: Mirror;
  readonly #jobOptions: RunJobOptions;
  readonly #sent: SentChanges;

  constructor(context: RemoteContext, jobOptions: RunJobOptions, listed?: ListedRecords) {
    const { options, adapter, mirror, clock } = context;
    this.#context = context;
    this.dates = new DateOrderCheck(context);
    this.#options = options;
    this.#adapter = adapter;
    this.#mirror = mirror;
    this.#sent = new SentChanges(mirror.store, clock);
    this.#jobOptions = { ...jobOptions, onSubmitted: (jobId) => this.#sent.noteJob(jobId) };
    this.listed = listed ?? new ListedRecords(mirror, options.dateOrder);
  }

  /** Lists those that have not been read yet, and resolves to whether there were any. */
  async read(records: Iterable<RecordId>): Promise<boolean> {
    const unread = [...new Set(records)].filter((record) => !this.listed.has(record));
    if (unread.length === 0) return false;
    await this.#runJob([], unread);
    await this.#sent.settle(this.listed);
    return true;
  }

  /** Sends each NEWXREF and REBUILD that is owed, unless they were tried lately. */
  async activate(): Promise<void> {
    if (this.#context.activations.isDue) await this.#runChanges([], []);
  }

  /**
   * Carries the steps out, and gives the reason for each that is not done. Their records must have been read, and no
   * step may count on another. One whose effect is there already is not sent.
   */
  async change(
    steps: readonly HostStep[],
    causeOf: (step: HostStep) => ChangeCause = () => BY_LOGON,
  ): Promise<Map<HostStep, CodedMessage>> {
    const secrets = steps.filter((step) => step.kind === 'storePassword').filter((step) => !this.#whyNotSendable(step));
    const scrambles = scramblesFor(secrets);
    const causes = (step: HostStep): ChangeCause => causeOf(scrambles.get(step) ?? step);
    const failures = await this.#send([...steps, ...scrambles.keys()], causes);
    await this.#deletePhrases(withOldPhrase(secrets, this.listed), causeOf);
    for (const [step, text] of oldSecretsLeft(secrets, scrambles, failures, this.listed)) {
      if (!failures.has(step)) failures.set(step, { id: 'FOZ031E', text });
    }

    const refused = steps.filter((step) => failures.get(step)?.id === 'FOZ031E');
    const last = lastMemberSteps(refused, this.listed);
    if (last.length > 0)
      await this.#runJob(fillerSections(last, this.#options.sysid), [...new Set(last.map(recordOf))]);
    const refusedAgain = await this.#send(last, causeOf);
    return new Map(
      [...failures].filter(([step]) => steps.includes(step) && (!last.includes(step) || refusedAgain.has(step))),
    );
  }

  async #deletePhrases(steps: readonly SecretStep[], causeOf: (step: HostStep) => ChangeCause): Promise<void> {
    if (steps.length === 0) return;
    await this.#sent.beforeJob(steps, causeOf, (step) => phraseDeletion(step).join('; '));
    await this.#runJob(steps.map(phraseDeletion), steps.map(phraseRecordOf));
    await this.#sent.settle(this.listed, new Set(withOldPhrase(steps, this.listed)));
  }

  /** In one job. */
  async #send(
    steps: readonly HostStep[],
    causeOf: (step: HostStep) => ChangeCause,
  ): Promise<Map<HostStep, CodedMessage>> {
    const failures = new Map<HostStep, CodedMessage>();
    const due = steps.filter((step) => {
      const obstacle = this.#whyNotSendable(step);
      if (obstacle !== undefined) failures.set(step, { id: 'FOZ030E', text: obstacle });
      return obstacle === undefined && !this.#isAlreadyDone(step);
    });
    if (due.length === 0) return failures;

    const commands = merged(due.map((step) => this.#withInheritedBits(step)));
    await this.#mirror.claim(commands.flatMap(({ command }) => this.#claimsOf(command)));
    const options = renderOptions(this.#options, this.#mirror);
    const sections = commands.map(({ command }) => renderCommands([command], options));
    const phrases = due.filter((step) => step.kind === 'storePassword').map(phraseRecordOf);
    await this.#context.activations.owe(activationCards(due));
    await this.#sent.beforeJob(due, causeOf);
    const outputs = await this.#runChanges(sections, [...new Set([...due.map(recordOf), ...phrases])]);

    commands.forEach(({ indexes }, position) => {
      for (const step of indexes.map((index) => due[index]!)) {
        const why = this.#whyUnconfirmed(step, outputs[position]);
        if (why !== undefined)
          failures.set(step, { id: 'FOZ031E', text: `The host has not confirmed ${summary(step)}. ${why}` });
      }
    });
    await this.#sent.settle(this.listed, failures);
    return failures;
  }

  /** A job that changes anything also carries every NEWXREF and REBUILD that is owed. */
  async #runChanges(sections: readonly CardGroup[], records: readonly RecordId[]): Promise<(string[] | undefined)[]> {
    const { activations } = this.#context;
    const cards = activations.cards();
    try {
      const outputs = await this.#runJob([...sections, ...cards.map((card) => [card])], records);
      await activations.settle(cards.map((card, index) => [card, outputs[sections.length + index]]));
      return outputs;
    } catch (error) {
      if (!this.#jobOptions.signal.aborted) await activations.noteLostJob();
      throw error;
    }
  }

  /** Gives the output of each of `sections`. The output of LIST goes to `listed`. */
  async #runJob(sections: readonly CardGroup[], records: readonly RecordId[]): Promise<(string[] | undefined)[]> {
    const questions = this.dates.questions();
    const lists = records.flatMap((record) => listSections(record, this.#options.sysid));
    const all = [OPENING, ...sections, ...lists, ...questions];
    const split = (lines: readonly string[]): (string[] | undefined)[] => splitOutput(lines, all).slice(1);
    const problemIn = (lines: readonly string[]): string | undefined => {
      const parts = split(lines);
      const lost = parts.indexOf(undefined);
      if (lost >= 0) return `its output is cut short, or lacks an echo, at "${all[lost + 1]![0]}"`;
      return this.listed.problemIn(this.#listingsOf(records, parts.slice(sections.length)));
    };
    const outputs = split(await this.#adapter.runJob(all.flat(), { ...this.#jobOptions, problemIn }));
    const listOutputs = outputs.slice(sections.length);
    const listings = this.#listingsOf(records, listOutputs);
    await this.dates.examine(listings, listOutputs.slice(2 * records.length), { justChanged: sections.length > 0 });
    await this.listed.take(listings, { isSecret: holdsPassword(sections.flat()) });
    this.#warnOfLargeRoles();
    return outputs.slice(0, sections.length);
  }

  #listingsOf(records: readonly RecordId[], outputs: readonly (string[] | undefined)[]): ListOutputs {
    return records.map((record, index) => {
      const [setting, list] = [outputs[2 * index], outputs[2 * index + 1]];
      const own = list && record.startsWith('ROLE') ? underSysid(list, this.#options.sysid) : list;
      // If SET has objected, LIST may have looked at records of another kind.
      return [record, setting && own && [...setting, ...own]];
    });
  }

  #warnOfLargeRoles(): void {
    for (const [role, { include, exclude }] of this.listed.roles()) {
      const entries = include.length + exclude.length;
      if (entries <= LARGE_ROLE_ENTRIES || !this.#context.warnings.allows(`ROLE ${role}`)) continue;
      const text = `Role ${role} has ${entries} entries on the host, and an X(ROL) record holds about 2,048`;
      this.#options.log.warn({ id: 'FOZ075W', role }, text);
    }
  }

  #whyNotSendable(step: HostStep): string | undefined {
    const { listed } = this;
    const { user } = this.#options;
    const record = recordOf(step);
    if (record === `LID ${user}`) return `Logonid ${user} submits the jobs, and is never changed by them.`;
    const problem =
      listed.problem(record) ??
      this.dates.objectionTo(step) ??
      cardProblem(step, renderOptions(this.#options, this.#mirror));
    if (problem !== undefined) return problem;
    if (isInsert(step) && exists(step, listed) && !this.#isAlreadyDone(step)) {
      return `${summary(step)} is not sent: the host has a record of that name now.`;
    }
    if ('members' in step && listed.role(step.role)?.isGroup) return `${step.role} is a group of roles on the host.`;
    return undefined;
  }

  #isAlreadyDone(step: HostStep): boolean {
    if (step.kind === 'storePassword') return false;
    if (step.kind === 'liftGatewayBit' && !this.#mirror.gatewayBits(step.logonid).includes(step.bit)) return true;
    return missingEffect(step, this.listed, this.#mirror.store.fieldTable()) === undefined;
  }

  /** USING copies a bit but not CSWHO. Naming the bit keeps it the gateway's under the new name. */
  #withInheritedBits(step: HostStep): HostStep {
    if (step.kind !== 'insertLogonid') return step;
    const bits = this.#claimsOf(step).map(([, bit]) => [bit, true] as const);
    return { ...step, fields: { ...step.fields, ...Object.fromEntries(bits) } };
  }

  #claimsOf(step: HostStep): (readonly [string, DisableBit])[] {
    if (step.kind === 'setGatewayBit') return [[step.logonid, step.bit]];
    if (step.kind !== 'insertLogonid' || step.using === undefined) return [];
    const bits = this.#mirror.gatewayBits(step.using).filter((bit) => step.fields[bit] !== false);
    return bits.map((bit) => [step.logonid, bit]);
  }

  /** Why the step does not count as done. Output that is not a message is never quoted: it may echo a password. */
  #whyUnconfirmed(step: HostStep, output: readonly string[] | undefined): string | undefined {
    if (!output) return "The job's output does not show that it ran.";
    const isSecret = step.kind === 'storePassword' || hasInsertPassword(step);
    const messages = messagesIn(output).map((message): PrintedMessage =>
      isSecret ? { ...message, text: '' } : message,
    );
    const said = messages.length > 0 ? `It says: ${showMessages(messages.slice(0, 3))}. ` : '';
    const problem =
      this.listed.problem(recordOf(step)) ??
      (step.kind === 'storePassword' && isPhraseStep(step)
        ? this.listed.problem(phraseRecordOf(step))
        : this.dates.objectionTo(step));
    if (problem !== undefined) return said + problem;
    const lack = missingEffect(step, this.listed, this.#mirror.store.fieldTable());
    const wantsPassword = step.kind === 'insertLogonid' && messages.some(({ text }) => /PASSWORD|PSWD/i.test(text));
    const advice = wantsPassword ? ` The host may require a password. ${INSERT_PASSWORD_ADVICE}` : '';
    if (lack !== undefined) return `${said}Afterwards ${lack}.${advice}`;
    // LIST shows no password, and cannot tell our INSERT from someone else's. These must print their record themselves.
    if (step.kind !== 'storePassword' && step.kind !== 'insertLogonid') return undefined;
    if (said !== '') return said.trimEnd();
    const isPrinted =
      step.kind === 'storePassword'
        ? printsSecretRecords(step, output)
        : output.some((line) => line.trimStart().startsWith(`${step.logonid}    `));
    return isPrinted ? undefined : 'It did not print the record.';
  }
}

/** CHANGE prints the whole role each time, so the members that one role gains or loses go in one command. */
function merged(steps: readonly HostStep[]): { command: HostStep; readonly indexes: number[] }[] {
  const commands = new Map<string | number, { command: HostStep; readonly indexes: number[] }>();
  steps.forEach((step, index) => {
    const isMembership = step.kind === 'addRoleMembers' || step.kind === 'removeRoleMembers';
    const key = isMembership ? `${step.kind} ${step.role}` : index;
    const earlier = commands.get(key);
    if (isMembership && earlier && 'members' in earlier.command) {
      earlier.command = { ...step, members: [...earlier.command.members, ...step.members] };
      earlier.indexes.push(index);
    } else commands.set(key, { command: step, indexes: [index] });
  });
  return [...commands.values()];
}

export function summary(step: HostStep): string {
  const text = describeCommand(step);
  return text.length > 120 ? `${text.slice(0, 120)}...` : text;
}
