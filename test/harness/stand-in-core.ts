// A small core on the real transport, whose every answer a test can delay, change or lose.
import { onTestFinished } from 'vitest';
import { refusal } from '../../src/protocol/connection.js';
import { silentLog } from '../../src/support/log.js';
import { AccessList, type AllowedHolder } from '../../src/transport/access.js';
import { listen, type Listener } from '../../src/transport/listener.js';
import type { Handler } from '../../src/transport/session.js';
import type { Pki } from './pki.js';

export interface Account {
  password: string;
  /** What a right password gets in place of 0. */
  code?: number;
  expiresIn?: number;
}

type Arguments = Parameters<Handler>;
type Intercept = (
  request: Arguments[0],
  answer: () => ReturnType<Handler>,
  session: Arguments[1],
) => ReturnType<Handler>;

export async function startStandInCore(pki: Pki, accounts: Record<string, Account> = {}) {
  let listener: Listener | undefined;
  let holder: AllowedHolder = { name: 'SYSA', addresses: ['127.0.0.1'], key: pki.key };

  function answer(request: Arguments[0]) {
    if (request.type !== 'checkPassword' && request.type !== 'changePassword') return refusal('UNSUPPORTED_REQUEST');
    const account = accounts[request.user.toUpperCase()];
    const right = account?.password === request.password;
    const code = !account ? 2 : right || account.code === 6 ? (account.code ?? 0) : 1;
    if (request.type === 'checkPassword') {
      return { type: 'verdict', code, expiresIn: code === 0 ? account!.expiresIn : undefined } as const;
    }
    if (code !== 0) return { type: 'result', code } as const;
    if (request.newPassword.length < 4) return { type: 'result', code: 11, reason: 'Too short' } as const;
    Object.assign(account!, { password: request.newPassword, expiresIn: undefined });
    return { type: 'result', code } as const;
  }

  const core = {
    accounts,
    /** The system chooses it at the first start, and later starts keep it. */
    port: 0,
    requests: [] as Arguments[0][],
    intercept: undefined as Intercept | undefined,
    count: (type: string) => core.requests.filter((request) => request.type === type).length,
    sessions: () => listener?.sessions ?? [],
    usePlatform(changes: Partial<AllowedHolder>) {
      holder = { ...holder, ...changes };
      listener?.useAccess(new AccessList('platform', [holder]));
    },
    async start() {
      listener = await listen({
        host: '127.0.0.1',
        port: core.port,
        credentials: pki.core,
        access: new AccessList('platform', [holder]),
        log: silentLog,
        handle(request, session) {
          core.requests.push(request);
          return core.intercept ? core.intercept(request, () => answer(request), session) : answer(request);
        },
      });
      core.port = listener.port;
    },
    /** Says go-away, and answers what it has in hand. */
    stop: () => listener?.close(),
    /** As if its process had been killed. */
    async kill() {
      for (const session of core.sessions()) session.destroy();
      await listener?.close();
    },
  };
  await core.start();
  onTestFinished(() => core.kill());
  return core;
}

export type StandInCore = Awaited<ReturnType<typeof startStandInCore>>;
