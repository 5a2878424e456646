import type { Message, Request } from '../protocol/messages.js';
import { ReturnCode } from '../protocol/return-codes.js';
import type { ChangeResult, CheckResult, Client, ListResult, LogonResult } from './api.js';
import type { Reset, Result, RightsQuestion, ValueResult } from './api.js';
import { unreachable, type NoAnswer } from './no-answer.js';
import type { PoolAnswer, ServerPool } from './pool.js';
import { changeOf, checkOf, listOf, logonResultOf, resultOf, valueOf } from './results.js';

const CLOSED: NoAnswer = { ...unreachable('The client has been closed'), code: ReturnCode.AS_NOAUTHENV };

export class PooledClient implements Client {
  readonly #pool: ServerPool;
  readonly #underWay = new Set<Promise<unknown>>();
  #closed = false;

  constructor(pool: ServerPool) {
    this.#pool = pool;
  }

  async checkPassword(user: string, password: string): Promise<CheckResult> {
    return checkOf(await this.#ask({ type: 'checkPassword', user, password }));
  }

  async changePassword(user: string, password: string, newPassword: string): Promise<ChangeResult> {
    return changeOf(await this.#ask({ type: 'changePassword', user, password, newPassword }));
  }

  async resetPassword({ admin, adminPassword, user, newPassword }: Reset): Promise<ChangeResult> {
    return changeOf(await this.#ask({ type: 'resetPassword', admin, adminPassword, user, newPassword }));
  }

  async getContext(user: string): Promise<ValueResult> {
    return valueOf(await this.#ask({ type: 'getContext', user }));
  }

  groupMembers(group: string): Promise<ListResult> {
    return this.#list({ type: 'groupMembers', group });
  }

  async securityEquals(user: string, object: string): Promise<Result> {
    return resultOf(await this.#ask({ type: 'securityEquals', user, object }));
  }

  listEquivalences(user: string): Promise<ListResult> {
    return this.#list({ type: 'listEquivalences', user });
  }

  async readAttribute(object: string, attribute: string): Promise<ValueResult> {
    return valueOf(await this.#ask({ type: 'readAttribute', object, attribute }));
  }

  async rights({ trustee, object, attribute, rights }: RightsQuestion): Promise<Result> {
    return resultOf(await this.#ask({ type: 'rights', trustee, object, attribute, rights }));
  }

  async includeExclude(user: string): Promise<Result> {
    return resultOf(await this.#ask({ type: 'includeExclude', user }));
  }

  async logon(logonid: string, password: string, newPassword?: string): Promise<LogonResult> {
    const answer = await this.#ask({ type: 'logon', user: logonid, password, newPassword });
    if (answer.type === 'miss') return { ...changeOf(answer), messages: [], newPasswordNeeded: false };
    return logonResultOf(answer);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled(this.#underWay);
    await this.#pool.close();
  }

  #ask<R extends Request>(request: R): Promise<PoolAnswer<R>> {
    return this.#closed ? Promise.resolve(CLOSED) : this.#track(this.#pool.ask(request));
  }

  #list(request: Message<'groupMembers' | 'listEquivalences'>): Promise<ListResult> {
    return this.#closed ? Promise.resolve(listOf(CLOSED)) : this.#track(this.#readPages(request));
  }

  /** Part of a list would read as the whole, so a page that fails gives no items at all. */
  async #readPages(request: Message<'groupMembers' | 'listEquivalences'>): Promise<ListResult> {
    const items: string[] = [];
    const cursors = new Set<string>();
    let cursor: string | undefined;
    let first: Message<'page'> | undefined;
    for (;;) {
      const page = await this.#pool.ask({ ...request, cursor });
      if (page.type === 'miss' || page.code !== ReturnCode.AS_OK) return listOf(page);
      first ??= page;
      if (page.object !== first.object) return listOf(unreachable('The pages were not all about the same user'));
      items.push(...page.items);
      cursor = page.cursor;
      if (cursor === undefined) return listOf(page, items);
      if (cursors.has(cursor)) return listOf(unreachable('The server repeated a page'));
      cursors.add(cursor);
    }
  }

  async #track<Value>(call: Promise<Value>): Promise<Value> {
    this.#underWay.add(call);
    try {
      return await call;
    } finally {
      this.#underWay.delete(call);
    }
  }
}
