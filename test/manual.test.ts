// Somebody who has only the npm package must be able to follow every link of the manual.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, it } from 'vitest';

const at = (path: string) => new URL(`../${path}`, import.meta.url);
const read = (path: string) => readFileSync(at(path), 'utf8');
const prose = (page: string) => read(page).replace(/^ *```.*?^ *```$/gms, '');

const SHIPPED: string[] = [...JSON.parse(read('package.json')).files, 'README.md', 'LICENSE', 'package.json'];
const PAGES = ['docs', 'spec', 'fixtures']
  .flatMap((folder) => readdirSync(at(folder), { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((path) => path.endsWith('.md'))
  .concat('README.md');

/** As GitHub makes them from headings. A repeated one gets a number. */
function anchorsOf(page: string) {
  const anchors: string[] = [];
  for (const [, heading] of prose(page).matchAll(/^#+ (.*)$/gm)) {
    const words = heading.replace(/\]\([^)]*\)/g, '').toLowerCase();
    const plain = words.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-');
    let anchor = plain;
    for (let count = 1; anchors.includes(anchor); count++) anchor = `${plain}-${count}`;
    anchors.push(anchor);
  }
  return anchors;
}

function linksOf(page: string) {
  const text = prose(page).replace(/`[^`\n]*`/g, '');
  return [...text.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)/gm)]
    .map(([, inline, defined]) => inline ?? defined)
    .filter((link) => !/^[a-z]+:/.test(link));
}

function faultOf(page: string, link: string) {
  const [file, anchor] = link.split('#');
  const path = file === '' ? page : posix.join(posix.dirname(page), decodeURI(file));
  if (!existsSync(at(path))) return 'no such file';
  if (!SHIPPED.some((name) => path === name || path.startsWith(`${name}/`))) return 'not in the package';
  if (anchor !== undefined && !anchorsOf(path).includes(anchor)) return 'no such heading';
}

it('every relative link leads to a file that the package has, and to a heading of that file', () => {
  const links = PAGES.flatMap((page) => linksOf(page).map((link) => ({ page, link, fault: faultOf(page, link) })));
  expect(links.length).toBeGreaterThan(PAGES.length);
  expect(links.filter(({ fault }) => fault).map(({ page, link, fault }) => `${page}: ${link}: ${fault}`)).toEqual([]);
});

it('tells the three kinds of broken link apart', () => {
  const links = ['../glossary.md', 'nothing.md', '../../test/manual.test.ts', '#nothing'];
  expect(links.map((link) => faultOf('docs/guides/quick-start.md', link))).toEqual([
    undefined,
    'no such file',
    'not in the package',
    'no such heading',
  ]);
});
