import { userInfo } from 'node:os';

/** The account under which this process runs. */
export function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a number that has no name.
    return `uid ${process.getuid?.()}`;
  }
}

/** The same, with whoever called sudo. */
export function accountName(): string {
  const { SUDO_USER: sudoer } = process.env;
  return sudoer ? `${sudoer} as ${systemUser()}` : systemUser();
}
