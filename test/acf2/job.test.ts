import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { describeCommand, renderCommands, renderProblem } from '../../src/acf2/model/cards.js';
import { PreparedPassword } from '../../src/acf2/model/commands.js';
import { renderJob } from '../../src/acf2/model/job.js';
import { fitText } from '../../src/acf2/model/values.js';
import { readMember } from '../../src/datasets/member.js';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { acf2 } from '../harness/acf2.js';

const insert = (NAME: string, logonid = 'BOB') => ({ kind: 'insertLogonid', logonid, fields: { NAME, TSO: true } });
const home = (HOME: string) => ({ kind: 'insertProfile', type: 'USER', key: 'BOB', fields: { HOME, UID: 7 } });
const password = (text: string) => ({
  kind: 'storePassword',
  logonid: 'BOB',
  password: new PreparedPassword(text, ''),
});

const PIECES = [
  "O'Brien",
  'X) SECURITY NAME(Y',
  "') SECURITY",
  '&SYSUID',
  'Łukasz',
  'é',
  'END',
  ' ',
  '   ',
  '\n',
  '\x85',
  '\t',
].concat("* - + /* */ // / ' '' ( ) , ; $$ ~".split(' '), 'x'.repeat(30), ' '.repeat(30));
const HARMLESS = PIECES.filter((piece) => !/[\n\x85\tŁ;(]|\/\*/.test(piece));
const joined = (pieces: string[]) => fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map((all) => all.join(''));
const hostile = fc.oneof(joined(PIECES), joined(HARMLESS), joined(HARMLESS), fc.string({ maxLength: 200 }));

/** What JES and TSO would make of a job. It shares no code with the product's own reader. */
function asTsoReadsIt(cards: string[]) {
  expect(cards.filter((card) => card.length > 72)).toEqual([]);
  expect(cards.filter((card) => DEFAULT_CODE_PAGE.encode(card).some((byte) => byte < 0x40 || byte === 0xff))).toEqual(
    [],
  );
  const start = cards.indexOf('//SYSTSIN  DD *') + 1;
  expect(cards.slice(0, start)).toEqual(renderJob([]).slice(0, start));
  const end = cards.findIndex((card, index) => index >= start && /^\/[/*]/.test(card));
  expect(end).toBe(cards.length - 1);
  const input = cards.slice(start, end).join('\n');
  expect(input).not.toMatch(/^\*|\/\*|;|- *$/m);
  return input.replace(/\+ *\n[ ,]*/g, '').split('\n');
}

describe('no value changes the meaning of a job', () => {
  const literal = (text: string) => (/^[A-Z0-9#$@]*$/.test(text) ? text : `'${text.split("'").join("''")}'`);

  it('as JES and TSO read it, even if quotes were to mean nothing', () => {
    let rendered = 0;
    fc.assert(
      fc.property(hostile, (value) => {
        if (renderProblem(home(value))) {
          expect(() => renderJob([home(value)])).toThrow(/^FOA0(21|40)E/);
          return;
        }
        rendered++;
        const commands = asTsoReadsIt(renderJob([home(value), insert('NEXT')]));
        expect(commands).toEqual([
          'ACF',
          'SET PROFILE(USER) DIV(OMVS)',
          `INSERT BOB HOME(${literal(value.trimEnd())}) UID(7)`,
          'SET LID',
          'INSERT BOB NAME(NEXT) TSO',
          'F ACF2,REBUILD(USR),CLASS(P)',
          'END',
        ]);
        // A parser that ends each value at its first ")" must find our two operands, or else a stray ")".
        const outside = commands[2].replace(/\([^)]*\)/g, '');
        expect(outside === 'INSERT BOB HOME UID' || outside.includes(')')).toBe(true);
      }),
      { numRuns: fc.readConfigureGlobal().numRuns * 20 },
    );
    expect(rendered).toBeGreaterThan(500);
  });

  it('as the ACF command reads it back from 80-byte EBCDIC cards', async () => {
    const [direct, carded] = [acf2(), acf2()];
    const everything = 'LIST LIKE(-) PROFILE(OMVS)';
    const withoutAuthor = (listing: string) => listing.replace(/BY \w+/g, '');
    await fc.assert(
      fc.asyncProperty(hostile, hostile, fc.constantFrom('IKJEFT01', 'ACFBATCH'), async (name, path, program) => {
        const commands = [insert(fitText(name, 20).text), home(path)];
        fc.pre(commands.every((command) => !renderProblem(command)));
        const cards = renderJob(commands, { program, comments: [name] });
        const bytes = DEFAULT_CODE_PAGE.encode(cards.map((card) => card.padEnd(80)).join(''));
        await carded.acf(readMember(bytes, { name: 'JOB' }).lines.join('\n'));
        expect(await direct.apply(...commands)).toMatchObject({ applied: true });
        expect(withoutAuthor(await carded.acf(everything))).toBe(withoutAuthor(await direct.acf(everything)));
        expect(carded.host.view.profile('USER', 'BOB').HOME ?? '').toBe(path.trimEnd());
        for (const { acf } of [direct, carded]) await acf('DELETE BOB');
      }),
    );
  });

  it.each(["O'Brien", '*', 'Smith-', 'Smith+', '//', '&SYSUID', 'Lee (Contractor)', '  Indented'])(
    '%j stays data',
    async (name) => {
      const { acf, fields } = acf2();
      await acf(renderJob([insert(name)]).join('\n'));
      expect(fields('BOB')).toMatchObject({ NAME: name, TSO: true });
    },
  );

  it.each(['X) SECURITY NAME(Y', '/*', 'a;b', 'a\nb', 'Łukasz', 'x'.repeat(300)])('%j is refused', (name) => {
    expect(() => renderJob([insert(name)])).toThrow(/^FOA0(21|40)E NAME/);
  });

  it.each(['*', 'BOB-', 'BOB+', 'A B', 'LIKE(-)', '&SYSUID', 'LONGNAME9'])('%j is refused as any name', (name) => {
    const commands = [
      insert('X', name),
      { ...insert('X'), using: name },
      { ...insert('X'), fields: { [name]: true } },
      { kind: 'deleteRole', role: name },
      { kind: 'renameLogonid', logonid: 'BOB', to: name, fields: {} },
      { kind: 'addRoleMembers', role: 'R', members: ['BOB', name] },
      { ...home('/'), key: name },
    ];
    for (const command of commands) expect(() => renderJob([command])).toThrow(/FOA020E|ACF00114/);
    expect(() => renderJob([], { jobName: name })).toThrow('FOA020E');
  });

  it('nor does a comment or an account', () => {
    const cards = renderJob([], { comments: [`MAIN\n//EVIL EXEC PGM=X${'y'.repeat(100)}`] });
    expect(cards.filter((card) => !renderJob([]).includes(card)).map((card) => /^\/\/\* .{1,67}$/.test(card))).toEqual([
      true,
      true,
    ]);
    expect(() => renderJob([], { account: '1),USER=SECADM,(' })).toThrow('FOA041E');
  });
});

describe('a job', () => {
  it('does what its typed commands do', async () => {
    const members = Array.from({ length: 120 }, (_, n) => `USER${n}`);
    const commands = [
      { kind: 'insertLogonid', logonid: 'MODEL', fields: { TSO: true, JOB: true, SITES: ['A', 'B C'] } },
      { kind: 'insertLogonid', logonid: 'BOB', using: 'MODEL', fields: { EXPIRE: '2031-02-01', JOB: false } },
      { kind: 'changeLogonid', logonid: 'BOB', fields: { MAXDAYS: 9, PREFIX: '', SITES: ['D E'] } },
      { kind: 'setGatewayBit', logonid: 'BOB', bit: 'CANCEL' },
      { kind: 'setGatewayBit', logonid: 'BOB', bit: 'SUSPEND' },
      { kind: 'liftGatewayBit', logonid: 'BOB', bit: 'CANCEL' },
      { kind: 'renameLogonid', logonid: 'MODEL', to: 'BASE', fields: { PREFIX: 'BASE' } },
      { kind: 'erasePassword', logonid: 'BASE' },
      { kind: 'insertLogonid', logonid: 'BRIEF', fields: {} },
      { kind: 'deleteLogonid', logonid: 'BRIEF' },
      ...['ROLE', 'GONE'].map((role) => ({ kind: 'insertRole', role, members: [] })),
      { kind: 'insertRole', role: 'DEL', members },
      { kind: 'addRoleMembers', role: 'ROLE', members },
      { kind: 'removeRoleMembers', role: 'DEL', members: members.slice(5, 70) },
      { kind: 'deleteRole', role: 'GONE' },
      ...['G', 'H'].map((key) => ({ kind: 'insertProfile', type: 'GROUP', key, fields: { AUTOGID: true } })),
      { kind: 'changeProfile', type: 'GROUP', key: 'G', fields: { GID: 0 } },
      { kind: 'deleteProfile', type: 'GROUP', key: 'H' },
    ];
    const [direct, carded] = [acf2(), acf2()];
    for (const { acf, gso } of [direct, carded]) {
      await acf('SET C(FDR)\nINSERT SITES TYPE(CHAR) LENGTH(3) VALUES(3)');
      await gso('OPTS DATE(DMY)');
    }
    expect(await direct.apply(...commands)).toMatchObject({ applied: true });
    await carded.acf(renderJob(commands, { dateOrder: 'DMY', fieldTable: direct.host.view.fieldTable() }).join('\n'));
    const state = async ({ acf }) =>
      (await acf('LIST LIKE(B-)\nT X(ROL)\nL LIKE(-)\nT P(GROUP) DIV(OMVS)\nL LIKE(-)'))
        .replace(/ASCLIENT|SECADM/g, '')
        .split(/\s+/);
    expect(await state(carded)).toEqual(await state(direct));
  });

  it('has a password only when asked to', async () => {
    const phrase = `${"it's - a, long + phrase ".repeat(4)} `;
    expect(renderJob([password(phrase)]).join('\n') + describeCommand(password(phrase))).not.toContain('phrase');
    const { acf, enter, gso } = acf2();
    await gso('PSWD PSWDFRC');
    await acf(renderJob([insert('B'), password(phrase), password('Short')], { passwords: true }).join('\n'));
    expect([await enter('BOB', phrase), await enter('BOB', 'Short')]).toEqual(['allowed', 'allowed']);
  });

  it("starts with the site's own job cards, if they are JCL", () => {
    const jobCards = ['//PAYROLL JOB (1),CLASS=B', '/*JOBPARM SYSAFF=*'];
    expect(renderJob([], { jobCards }).slice(0, 3)).toEqual([...jobCards, '//ACF      EXEC PGM=IKJEFT01']);
    for (const bad of [['//* ONLY A COMMENT'], [jobCards[0], 'DELETE X'], [jobCards[0].padEnd(72, 'X')]]) {
      expect(() => renderJob([], { jobCards: bad })).toThrow('FOA041E');
    }
  });

  it('reads as an administrator would write it', () => {
    const commands = [insert("Pat O'Brien"), { kind: 'addRoleMembers', role: 'STAFF', members: ['BOB'] }];
    expect(renderCommands(commands)).toEqual([
      'SET LID',
      "INSERT BOB NAME('Pat O''Brien') TSO",
      'SET X(ROL)',
      'CHANGE STAFF INCLUDE(BOB) ADD',
    ]);
    expect(describeCommand(commands[1])).toBe('X(ROL): CHANGE STAFF INCLUDE(BOB) ADD');
  });
});
