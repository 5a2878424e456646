import type { Command } from 'commander';
import type { ChangeResult, CheckResult, Client } from '../../client/api.js';
import { days } from '../../client/days.js';
import { askRunningGateway, FRESH_STATUS, NOT_ACTIVE } from '../../gateway/operator/control.js';
import { openClientIfRunning } from '../../gateway/operator/site-client.js';
import { statusLines } from '../../gateway/operator/status.js';
import { askRadius } from '../../gateway/radius/ask.js';
import { ReturnCode, returnCodeName, returnCodeText } from '../../protocol/return-codes.js';
import { FanoutError, printable, UsageError } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import type { Site } from '../../support/site.js';
import { systemClock } from '../../support/time.js';
import { parseTest, type AsctestRequest } from '../arguments/asctest-operands.js';
import { openSite } from '../arguments/site.js';
import { readNewPassword, readSecrets } from '../terminal/input.js';
import { print, printJson } from '../terminal/output.js';

type RadiusTest = Extract<AsctestRequest, { verb: 'RADIUS' }>;
type PasswordTest = Extract<AsctestRequest, { verb: 'CHKPSWD' | 'CHGPSWD' }>;

interface AsctestReport {
  readonly ok: boolean;
  readonly json: object;
  readonly lines: readonly (string | CodedMessage)[];
}

const PROMPTS = { CHKPSWD: ['Password'], CHGPSWD: ['Password', 'New password'], RADIUS: ['Password'] };

const RADIUS_ANSWERS = { accept: 'Access-Accept', reject: 'Access-Reject', silence: 'No answer' };

export function define(command: Command): void {
  command
    .argument(
      '<test...>',
      "STATUS, 'EXCTEST(id)', 'CHKPSWD(id[/password])' ['LOOP(n)'], 'CHGPSWD(id[/old[/new]])' or 'RADIUS(id[/password])'",
    )
    .option('--json', 'print the result as JSON')
    .addHelpText('after', '\nA password that is left out is asked for, or read from standard input.')
    .action(async (words: string[], { json }: { json?: boolean }) => {
      const test = parseTest(words);
      const report = await run(openSite(command), test);
      if (json) printJson(report.json);
      else print(...report.lines.map((line) => (typeof line === 'string' ? printable(line) : line)));
      if (!report.ok) process.exitCode = 1;
    });
}

async function run(site: Site, test: AsctestRequest): Promise<AsctestReport> {
  if (test.verb === 'CHKPSWD' || test.verb === 'CHGPSWD') return tryPassword(site, test);
  if (test.verb === 'RADIUS') return tryRadius(site, test);
  const began = systemClock.monotonic();
  if (test.verb === 'STATUS') {
    const status = await askRunningGateway(site, 'status', FRESH_STATUS);
    const { lines } = outcome('STATUS', ReturnCode.AS_OK, began);
    return { ok: true, json: status, lines: [...statusLines(status), ...lines] };
  }
  const { verdict, privileged } = await askRunningGateway(site, 'exctest', test.user);
  const { json, lines } = outcome(`EXCTEST(${test.user})`, ReturnCode[verdict], began);
  const note = 'The logonid is privileged, so it stays local unless an AS.USER.INCLUDE names it exactly';
  return { ok: true, json: { ...json, privileged }, lines: privileged ? [...lines, `  ${note}`] : lines };
}

async function tryPassword(site: Site, test: PasswordTest): Promise<AsctestReport> {
  const label = `${test.verb}(${test.user})`;
  const passwords = await passwordsFor(test);
  const client = await openClientIfRunning(site);
  const began = systemClock.monotonic();
  if (!client) {
    const { ok, json, lines } = outcome(label, ReturnCode.AS_NOAGENT, began);
    return { ok, json: { ...json, reason: NOT_ACTIVE }, lines: [...lines, NOT_ACTIVE] };
  }
  const { result, calls } = await call(client, test, passwords).finally(() => client.close());
  const { ok, json, lines } = outcome(label, result.code, began);
  const notes = [
    result.reason,
    result.uncertain && 'The change may have been made: test the new password with CHKPSWD',
    result.expiresIn === 0 && 'The password has expired',
    result.expiresIn && `The password expires in ${days(result.expiresIn)} days`,
    test.verb === 'CHKPSWD' &&
      test.loop > 1 &&
      `${calls} of ${test.loop} calls, ${(json.ms / calls).toFixed(3)} ms each`,
  ].filter((note) => typeof note === 'string');
  return { ok, json: { ...result, ...json, calls }, lines: [...lines, ...notes.map((note) => `  ${note}`)] };
}

async function tryRadius(site: Site, test: RadiusTest): Promise<AsctestReport> {
  const terms = await askRunningGateway(site, 'radiusTerms');
  if (!terms) {
    throw new FanoutError(
      { id: 'FOG306E', text: 'The member in force does not serve RADIUS on UDP to this machine.' },
      { mend: "It needs a RADIUS statement, and a RADIUS.CLIENT with a SECRETFILE and the listener's own address." },
    );
  }
  const [password = ''] = await passwordsFor(test);
  const began = systemClock.monotonic();
  const { kind: answer, message } = await askRadius(terms, test.user, password);
  const ms = Number((systemClock.monotonic() - began).toFixed(1));
  const text = `RADIUS(${printable(test.user)}): ${RADIUS_ANSWERS[answer]} in ${ms} ms, as client ${terms.client}`;
  const notes = [message, answer !== 'accept' && 'The reason is in logs/gateway-audit.log, under FOG300I'];
  return {
    ok: answer === 'accept',
    json: { answer, message, client: terms.client, ms },
    lines: [{ id: 'FOG305I', text }, ...notes.filter((note) => typeof note === 'string').map((note) => `  ${note}`)],
  };
}

async function passwordsFor({ verb, passwords }: PasswordTest | RadiusTest): Promise<string[]> {
  const missing = PROMPTS[verb].slice(passwords.length);
  const asksTwice = verb === 'CHGPSWD' && missing.length > 0 && process.stdin.isTTY;
  const once = asksTwice ? missing.slice(0, -1) : missing;
  const typed = once.length > 0 ? await readSecrets(...once) : [];
  if (asksTwice && typed.length === once.length) typed.push(await readNewPassword({ mayBeEmpty: true }));
  if (typed.length === missing.length) return [...passwords, ...typed];
  throw new UsageError(`${verb} lacks a password.`, { mend: 'Type it at the prompt, or pipe it to standard input.' });
}

/** A loop stops at the first code other than 0: going on with a wrong password would lock the user out. */
async function call(
  client: Client,
  test: PasswordTest,
  [password = '', newPassword = '']: readonly string[],
): Promise<{ result: CheckResult & Partial<ChangeResult>; calls: number }> {
  if (test.verb === 'CHGPSWD')
    return { result: await client.changePassword(test.user, password, newPassword), calls: 1 };
  for (let calls = 1; ; calls++) {
    const result = await client.checkPassword(test.user, password);
    if (!result.ok || calls === test.loop) return { result, calls };
  }
}

function outcome(
  label: string,
  code: number,
  began: number,
): AsctestReport & { readonly json: { readonly ms: number } } {
  const ms = Number((systemClock.monotonic() - began).toFixed(1));
  const json = { code, name: returnCodeName(code), ms };
  const line: CodedMessage = {
    id: 'FOG140I',
    text: `${label}: ${json.name} (${code}) in ${ms} ms. ${returnCodeText(code)}`,
  };
  return { ok: code === ReturnCode.AS_OK, json, lines: [line] };
}
