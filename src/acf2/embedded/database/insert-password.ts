// GSO PSWDREQ, for the Receiver's typed commands.
import type { AcfCommand } from '../../model/commands.js';
import { AcfError } from '../../model/messages.js';
import { INSERT_PASSWORD_ADVICE } from '../../model/random-password.js';
import type { Acf2Store } from './store.js';

/** A random password that nobody is told opens nothing, so none is hashed: only its expiry is stored. Throws AcfError. */
export function underPasswordRule(store: Acf2Store, command: AcfCommand): AcfCommand {
  if (command.kind !== 'insertLogonid') return command;
  if (command.randomPassword) return { ...command, fields: { ...command.fields, 'PSWD-EXP': true } };
  if (store.gso().PSWD.PSWDREQ !== true) return command;
  const fields = { ...(command.using === undefined ? {} : store.logonid(command.using)?.fields), ...command.fields };
  if (fields.STC === true || fields.RESTRICT === true) return command;
  const text = `The new logonid ${command.logonid} needs a password (GSO PSWDREQ). ${INSERT_PASSWORD_ADVICE}`;
  throw new AcfError({ id: 'FOA050E', text });
}
