// All that a help desk needs to know of one person. It reads the store and the directory, and asks each gateway.
import type { LogonForecast, LogonOutcome } from '../../../protocol/messages.js';
import { FanoutError } from '../../../support/errors.js';
import { upperCase } from '../../../support/logonid-names.js';
import type { Site } from '../../../support/site.js';
import { loadPlan, type PlannedSet } from '../../census/plan.js';
import { unavailable, type UserDirectory } from '../../directory/model/directory.js';
import { describeAccount, type AccountForecast } from '../../model/account-forecast.js';
import type { CensusPlacement } from '../../model/census.js';
import { ModelError } from '../../model/checks.js';
import { inquire, type InquiryAnswer } from '../../model/inquiries.js';
import type { JournalEvent } from '../../model/journals.js';
import type { Model } from '../../model/model.js';
import type { Platform } from '../../model/platforms.js';
import { loadCoreSettings } from '../../settings/settings.js';
import { isAlive } from '../../store/presence.js';
import { changesToUser } from '../audit/changes.js';
import { logonInWords } from '../audit/outcomes.js';
import { anyCovers } from '../look-up/find-entries.js';
import { withSiteDirectory, type CoreDirectory } from '../operations/site-directory.js';
import {
  hasFullName,
  MAX_MATCHES,
  namedInCensus,
  namedInDirectory,
  resemblingInCensus,
  type Person,
} from './find-users.js';
import { sentenceOf, type LogonSentence } from './sentence.js';
import { standingIn, type SetStanding } from './set-standing.js';

export interface UserOnPlatform extends LogonSentence {
  readonly platform: string;
  readonly set: string;
  /** What the person logs on as. */
  readonly name: string;
  /** False if nothing below is from the gateway as it is now. */
  readonly gatewayAnswered: boolean;
  readonly logonid: NonNullable<LogonForecast['logonid']> | null;
  readonly notes: readonly string[];
  readonly events: readonly JournalEvent[];
  /** The latest first, as far as the gateway has reported them. */
  readonly logons: readonly (LogonOutcome & { readonly outcome: string })[];
  readonly changes: LogonForecast['changes'];
}

export interface UserReport {
  readonly name: string;
  /** Null for a name that no user of the directory has. */
  readonly person: Person | null;
  readonly directory: AccountForecast | null;
  readonly sets: readonly CensusPlacement[];
  readonly platforms: readonly UserOnPlatform[];
  /** What administrators have done to the user at a core. */
  readonly changes: LogonForecast['changes'];
}

export interface UserSearch {
  /** False if there is neither such a user nor such a logonid. `users` then has a report on the bare name. */
  readonly found: boolean;
  readonly users: readonly UserReport[];
  /** Further matches; or the user whom a logonid has not followed to a new name; or with neither, similar names. */
  readonly others: readonly Person[];
}

const MAX_REPORTS = 5;
const MAX_QUERY_LENGTH = 2000;
const MAX_LISTED = 10;

export class UserReports {
  constructor(
    private readonly model: Model,
    private readonly site: Site,
    private readonly core: CoreDirectory | undefined,
  ) {}

  async search(typed: string): Promise<UserSearch> {
    const text = typed.trim().normalize();
    if (text === '' || text.length > MAX_QUERY_LENGTH || /[\0\p{Cs}]/u.test(text))
      throw new ModelError('invalid', { id: 'FOW210E', text: 'Give a name, a logonid, a full name or a DN.' });
    const { store } = this.model;
    let people = await namedInCensus(store, text);
    const resembling = people.length > 0 ? [] : await resemblingInCensus(store, text);
    let outage: AccountForecast | undefined;
    if (people.length === 0) {
      const inDirectory = await this.#ask((directory) => namedInDirectory(directory, text)).catch((error: unknown) => {
        outage = this.#outage(error);
        return [];
      });
      const all = [...inDirectory, ...resembling.filter((person) => hasFullName(person, text))];
      const named = all.filter(({ name }) => name.toLowerCase() === text.toLowerCase());
      people = [...new Map((named.length > 0 ? named : all).map((person) => [person.object, person])).values()];
    }
    if (people.length > 0) {
      const users = await Promise.all(people.slice(0, MAX_REPORTS).map((person) => this.#aboutPerson(person)));
      return { found: true, users, others: people.slice(MAX_REPORTS, MAX_MATCHES) };
    }
    const report = await this.#aboutName(text, outage);
    const found = report.platforms.some(({ logonid }) => logonid !== null);
    const ids = new Set(report.platforms.flatMap(({ logonid }) => logonid?.object ?? []));
    const owners = await Promise.all([...ids].map((id) => namedInCensus(store, id)));
    return { found, users: [report], others: found ? owners.flat() : resembling.slice(0, MAX_MATCHES) };
  }

  async #aboutPerson(person: Person): Promise<UserReport> {
    const { store } = this.model;
    const plan = await loadPlan(store, this.core?.settings ?? loadCoreSettings(this.site));
    const reading = this.#ask((directory) => directory.foreseePassword({ id: person.object, dn: person.dn })).then(
      (found) => describeAccount(found, store.clock.now()),
      (error: unknown) => this.#outage(error),
    );
    const isCovered = async ({ searches }: PlannedSet): Promise<boolean> =>
      (await reading).state !== 'unknown' &&
      this.#ask((directory) =>
        anyCovers(directory, searches, { id: person.object, kind: 'user', dn: person.dn }),
      ).catch(() => false);
    const standings = new Map<number, SetStanding>();
    for (const set of plan.sets)
      standings.set(set.id, await standingIn({ tables: store, plan, isCovered }, set, person));
    const platforms = await Promise.all(
      (await this.model.platforms.list()).flatMap((platform) => {
        const standing = standings.get(platform.setId);
        return standing ? this.#onPlatform(platform, person.name, reading, { person, standing }) : [];
      }),
    );
    const sets = [...standings.values()].flatMap(({ placement }) => placement ?? []);
    const changes = await changesToUser(store, person.name, MAX_LISTED);
    return { name: person.name, person, directory: await reading, sets, platforms, changes };
  }

  async #aboutName(text: string, outage: AccountForecast | undefined): Promise<UserReport> {
    const all = await this.model.platforms.list();
    const platforms = await Promise.all(all.map((one) => this.#onPlatform(one, text, Promise.resolve(outage))));
    const changes = await changesToUser(this.model.store, text, MAX_LISTED);
    return { name: text, person: null, directory: outage ?? null, sets: [], platforms, changes };
  }

  async #onPlatform(
    { id, name: platform, set }: Platform,
    who: string,
    reading: Promise<AccountForecast | undefined>,
    { person, standing }: { readonly person?: Person; readonly standing?: SetStanding } = {},
  ): Promise<UserOnPlatform> {
    const { store, journals, logons } = this.model;
    const name = standing?.name ?? who;
    const answer: InquiryAnswer = standing?.isAnothers ? {} : await inquire(store, id, name);
    const { forecast } = answer;
    const events = person ? await journals.eventsOf(id, person.object, MAX_LISTED) : [];
    const journal = await store.db.selectFrom('journals').selectAll().where('platform', '=', id).executeTakeFirst();
    const receiver = {
      hasReceiver: await isAlive(store, journal?.lease_core ?? null),
      isSyncing: typeof journal?.sync_position === 'number',
    };
    const account = answer.account ?? (await reading);
    const shown = upperCase(name) === upperCase(who) ? who : `${who} (as ${upperCase(name)})`;
    const last = standing?.isAnothers ? [] : await logons.last(id, name);
    return {
      platform,
      set,
      name,
      ...sentenceOf({ who: shown, platform, standing, account, answer, events, ...receiver }),
      gatewayAnswered: forecast !== undefined,
      logonid: forecast?.logonid ?? null,
      notes: standing?.isAnothers ? ["The logonid of this name is the other user's."] : (forecast?.notes ?? []),
      events,
      logons: last.map((logon) => ({ ...logon, outcome: logonInWords(logon) })),
      changes: forecast?.changes ?? [],
    };
  }

  #ask<T>(work: (directory: UserDirectory) => Promise<T>): Promise<T> {
    return withSiteDirectory(this.site, this.core, work);
  }

  #outage(error: unknown): AccountForecast {
    if (!(error instanceof FanoutError)) throw error;
    return describeAccount({ result: unavailable(error) }, this.model.store.clock.now());
  }
}
