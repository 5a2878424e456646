// The requests of Salt's asam runner, and its way of reading the answers.
import { expect, it } from 'vitest';
import { PASSWORD, send, webSite } from '../../harness/admin.js';

const basic = (password = PASSWORD) => `Basic ${Buffer.from(`admin:${password}`).toString('base64')}`;
const ADD = { manual: 'false', previousURL: '/config/platformAdd.html', postType: 'PlatformAdd', Submit: 'Apply' };
const REMOVE = { manual: 'false', postType: 'platformRemove', Submit: 'Yes' };

function runner(port: number) {
  /** It joins the lines with nothing between, and takes a link only if href is the first attribute. */
  async function post(page: string, body: Record<string, string> = { manual: 'false' }) {
    const { status, text } = await send(port, `/config/${page}.html`, { body, headers: { authorization: basic() } });
    if (status !== 200) throw new Error(`Status ${status}`);
    return [...text.replaceAll('\n', '').matchAll(/<a\s+href="([^"]*)"/g)].map(([, href]) =>
      href!.replaceAll('&amp;', '&'),
    );
  }
  const values = (links: string[], page: string, parameter: string) =>
    links
      .filter((link) => link.startsWith(`${page}.html?`))
      .flatMap((link) => link.split('?')[1]!.split('&'))
      .filter((pair) => pair.startsWith(parameter))
      .map((pair) => pair.split('=')[1]!);
  const setOf = (links: string[], name: string) =>
    values(
      links.filter((link) => link.includes(name)),
      'PlatformEdit',
      'platformSetName',
    )[0];
  return {
    platforms: async () => values(await post('PlatformConfig'), 'PlatformEdit', 'platformName'),
    sets: async () =>
      values(await post('PlatformSetConfig'), 'PlatformSetEdit', 'platformSetName').map((set) =>
        set.replaceAll('%20', ' '),
      ),
    add: (platformName: string, platformSetName: string) =>
      post('PlatformEdit', { ...ADD, platformName, platformSetName }),
    async remove(platformName: string) {
      const platformSetName = setOf(await post('PlatformConfig'), platformName)!;
      return (
        setOf(await post('PlatformConfig', { ...REMOVE, platformName, platformSetName }), platformName) === undefined
      );
    },
  };
}

it('lists, adds and removes, with names that the runner does not decode', async () => {
  const { admin, port, changes } = await webSite();
  await admin.sets.add({ name: 'Test @ #2' });
  const salt = runner(port);
  expect(await salt.sets()).toEqual(['DEFAULT', 'Test @ #2']);
  for (const name of ['vm-1.example.com', 'SYS$ #1']) await salt.add(name, 'Test @ #2');
  expect(await salt.platforms()).toEqual(['SYS$ #1', 'SYSA', 'vm-1.example.com']);
  expect(await admin.platforms.get('SYS$ #1')).toMatchObject({ set: 'Test @ #2', addresses: [] });
  expect(await salt.remove('SYS$ #1')).toBe(true);
  expect(await salt.platforms()).toEqual(['SYSA', 'vm-1.example.com']);
  expect(await changes('FOW112I')).toMatchObject([{ actor: 'admin', from: '127.0.0.1' }]);
  await expect(salt.add('sysa', 'DEFAULT')).rejects.toThrow('Status 409');
  await expect(salt.add('SYSC', 'none')).rejects.toThrow('Status 404');
  await expect(salt.remove('SYS')).rejects.toThrow('Status 404');
});

it('asks a program for a password, but never a browser, and serves no browser that has one', async () => {
  const { admin, port, loggedIn } = await webSite();
  const page = '/config/PlatformConfig.html';
  const body = { ...REMOVE, platformName: 'SYSA' };
  const outcome = async (...request: Parameters<typeof send>) => {
    const { status, headers } = await send(...request);
    return [status, 'www-authenticate' in headers];
  };
  expect(await outcome(port, page, { body })).toEqual([401, true]);
  expect(await outcome(port, page, { body, headers: { authorization: basic('wrong') } })).toEqual([401, true]);
  expect(await outcome(port, page)).toEqual([404, false]);
  const authorization = basic();
  for (const sign of [{ origin: 'https://other.example' }, { origin: 'null' }, { 'sec-fetch-site': 'cross-site' }]) {
    expect(await outcome(port, page, { body, headers: { authorization, ...sign } })).toEqual([403, false]);
  }
  expect((await (await loggedIn()).post(page, body)).status).toBe(401);
  expect(await outcome(port, '/platforms', { headers: { authorization } })).toEqual([303, false]);
  expect(await admin.platforms.list()).toHaveLength(1);
});
