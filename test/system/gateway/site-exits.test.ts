import { describe, expect, it } from 'vitest';
import { startGateway } from '../../../src/gateway/gateway.js';
import { silentLog } from '../../../src/support/log.js';
import { makeGatewaySite, startGatewaySite } from '../../harness/gateway.js';

/** An exit that does `body` for BOB, and lets everyone else go on. */
const forBob = (body: string) =>
  `export default async (entry) => { if (entry.logonid !== 'BOB') return 'continue'; ${body} };`;

describe("a site's SEVPRE exit", () => {
  it('sees the attempt before any core does, for excluded users too, and may refuse it', async () => {
    const { client, core } = await startGatewaySite({
      statements: 'EXIT SEVPRE quiet.cjs TIMEOUT 60\nEXIT SEVPRE tell.mjs TIMEOUT 60\nAS.USER.EXCLUDE BOB',
      files: {
        'quiet.cjs': "module.exports = () => 'continue';",
        'tell.mjs': forBob('return { refuse: Object.values(entry).join() + "\\n" };'),
      },
    });
    expect(await client.logon('bob', 'Secret1')).toMatchObject({
      code: 22,
      messages: [{ id: 'FOG120E', text: 'SEVPRE,BOB,Secret1,,LOCAL,127.0.0.1\\u000a' }],
    });
    expect(core.requests).toEqual([]);
    expect(await client.logon('ANN', 'a long phrase')).toMatchObject({ code: 0 });
    expect(await client.logon('ANN', 'wrong')).toMatchObject({ code: 1 });
  });

  it.each([
    ['throws', 'throw new TypeError(entry.password);', /It threw TypeError at .*exit\.mjs:1/],
    ['returns nothing', '', /neither/],
    ['tries to allow', 'return { allow: true };', /neither/],
    ['returns what cannot be passed back', 'return () => 1;', /It threw/],
    ['calls process.exit', 'process.exit(0);', /ended its thread/],
    ['crashes later', 'setImmediate(() => { throw null; }); await new Promise(() => {});', /crashed|ended/],
    ['never answers', 'await new Promise(() => {});', /no answer within 2000 ms/],
    ['loops for ever', 'for (;;);', /no answer within 2000 ms/],
  ])('that %s refuses that logon, and serves the next', async (_, body, fault) => {
    const limit = fault.source.includes('no answer') ? '' : 'TIMEOUT 60';
    const { logon, log } = await startGatewaySite({
      statements: `EXIT SEVPRE exit.mjs ${limit}`,
      files: { 'exit.mjs': forBob(body) },
    });
    expect(await logon('BOB', 'Secret1')).toBe('22 local FOG121E');
    expect(log.entries.find(({ id }) => id === 'FOG022E')!.msg).toMatch(fault);
    expect(JSON.stringify(log.entries)).not.toContain('Secret1');
    expect(await logon('ANN', 'a long phrase')).toBe('0 directory');
  });

  it.each([
    ['is missing', {}],
    ['has a syntax error', { 'exit.mjs': 'export default (' }],
    ['exports no function', { 'exit.mjs': 'export const sevpre = 1;' }],
    ['ends as it loads', { 'exit.mjs': 'process.exit(0);' }],
  ])('that %s stops the start', async (_, files) => {
    const { site } = await makeGatewaySite({ statements: 'EXIT SEVPRE exit.mjs', files });
    await expect(startGateway({ site, log: silentLog, audit: silentLog })).rejects.toThrow(
      /exit\.mjs cannot be loaded/,
    );
  });
});

describe("a site's NEWPXIT exit", () => {
  it('sees only new passwords of users who gave the right old one, in the directory or locally', async () => {
    const { logon, core } = await startGatewaySite({
      statements: 'EXIT NEWPXIT exit.mjs TIMEOUT 60',
      deck: 'INSERT IBMUSER PASSWORD(Local1)',
      files: { 'exit.mjs': "export default (e) => (/^Winter/.test(e.newPassword) ? { refuse: 'No' } : 'continue');" },
    });
    expect(await logon('BOB', 'Guess', 'Winter1')).toBe('1 directory ACF01012');
    expect(await logon('BOB', 'Secret1', 'Winter1')).toBe('22 directory FOG120E');
    expect(await logon('IBMUSER', 'Local1', 'Winter1')).toBe('22 local FOG120E');
    expect(core.count('changePassword')).toBe(0);
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('0 directory FOA005I');
  });
});
