// Whether each server can be reached, takes the core's account, and holds baseDn.
import { messageOf } from '../../../support/errors.js';
import { failureOf, type DirectoryCheck, type DirectoryCheckContext, type DirectoryFinding } from './check.js';

const GLOBAL_CATALOG = /:326[89]\/?$/;

const CONNECTION_FIXES: readonly (readonly [RegExp, string])[] = [
  [/altnames/i, "Use a name in urls that the server's certificate has, or give the server one with this name."],
  [/expired|not yet valid/i, "Renew the server's certificate, or set this machine's clock."],
  [/certificate/i, "Name the authority that signed the server's certificate in caFile."],
  [/StartTLS/, 'Give the server a certificate, or use its ldaps:// port.'],
  [/not LDAP|SSL routines|wrong version/i, "Use ldaps:// for the server's TLS port, and ldap:// for its plain one."],
  [/ENOTFOUND|EAI_AGAIN/, 'Correct the host name in urls.'],
];

export const connectCheck: DirectoryCheck = {
  name: 'connect',
  run: (context) =>
    onEachServer(context, async (url) => {
      if (context.settings.preset === 'active-directory' && GLOBAL_CATALOG.test(url)) {
        const text = `${url} is a global catalog, which lacks accountExpires and pwdLastSet.`;
        return { status: 'failed', text, fix: 'Use port 636 of a domain controller.' };
      }
      try {
        (await context.directory.parts.servers.connect(false, [url])).close();
        return { status: 'ok', text: `${url} answers, and its certificate is trusted.` };
      } catch (error) {
        const [, fix = 'Check the host and port in urls, that the server runs, and the firewall.'] =
          CONNECTION_FIXES.find(([pattern]) => pattern.test(messageOf(error))) ?? [];
        return failureOf(error, fix);
      }
    }),
};

export const bindCheck: DirectoryCheck = {
  name: 'bind',
  run: (context) =>
    onEachServer(context, async (url) => {
      (await context.directory.parts.servers.connect(true, [url])).close();
      return { status: 'ok', text: `${url} takes the password of ${context.settings.bindDn}.` };
    }),
};

export const baseCheck: DirectoryCheck = {
  name: 'base',
  run: (context) =>
    onEachServer(context, async (url) => {
      const { baseDn } = context.settings;
      const fix = "Correct baseDn, or let the core's account read that entry.";
      try {
        if (await context.directory.parts.searcher.readAt(url, baseDn, []))
          return { status: 'ok', text: `${url} has ${baseDn}.` };
        return { status: 'failed', text: `${url} does not show ${baseDn}.`, fix };
      } catch (error) {
        return failureOf(error, fix);
      }
    }),
};

async function onEachServer(
  { urls }: DirectoryCheckContext,
  test: (url: string) => Promise<DirectoryFinding>,
): Promise<DirectoryFinding[]> {
  const findings: DirectoryFinding[] = [];
  for (const url of urls) {
    const finding = await test(url).catch((error: unknown) => failureOf(error));
    if (finding.status === 'failed') urls.delete(url);
    findings.push({ ...finding, url });
  }
  return findings;
}
