// The sample hooks of a kit. Each is a shell script that comes into use once it loses its ".sample".
import type { ConformanceTarget, Hook } from '../target/target-file.js';
import { PLATFORM_SET_DN } from './population.js';

const LDAP_MODIFY = 'ldapmodify -x -H "$LDAP_URL" -D "$LDAP_ADMIN" -y "$LDAP_PASSWORD_FILE"';

const script = (purpose: string, body: string): string => `#!/bin/sh
# ${purpose}
# Adapt it, and take ".sample" off its name. It runs in the kit's folder, and must end with status 0 within a minute.
set -e
${body}
`;

const stop = (name: string): string => `pid=$(cat ${name}.pid)
kill "$pid"
while kill -0 "$pid" 2>/dev/null; do sleep 0.1; done`;

const start = (name: string): string => `: >${name}.log # or the last start's line could be found
./my-${name} >>${name}.log 2>&1 &
echo $! >${name}.pid
until grep -qs listening ${name}.log; do sleep 0.1; done`;

const modify = (...records: string[]): string => `${LDAP_MODIFY} <<'END'\n${records.join('\n\n')}\nEND`;

export function sampleHooks({ users, holders }: ConformanceTarget): Record<Hook, string> {
  const [one = '', other = '', ending = ''] = [users.unmatched?.name, users.noLogonid?.name, holders.ending?.name];
  const dnOf = (name: string): string => `dn: uid=${name},${PLATFORM_SET_DN}`;
  const setDisabled = (value: string): string =>
    modify(`${dnOf(one)}\nchangetype: modify\nreplace: loginDisabled\nloginDisabled: ${value}`);
  const rename = (from: string, to: string): string =>
    `${dnOf(from)}\nchangetype: modrdn\nnewrdn: uid=${to}\ndeleteoldrdn: 1`;
  return {
    restart: script('Stops the target in good order, and starts it again.', `${stop('target')}\n${start('target')}`),
    stopDirectory: script('Makes the directory unreachable.', stop('directory')),
    startDirectory: script('Makes the directory reachable again.', start('directory')),
    stopCore: script('Stops the core behind a gateway.', stop('core')),
    startCore: script('Starts the core behind a gateway again.', start('core')),
    endGrace: script(
      `Ends the grace period of the previous key of ${ending}, in the running target.`,
      `sed -i '/^${ending} /s/until [^;]*/until 2000-01-01T00:00:00Z/' holders.txt\nkill -HUP "$(cat target.pid)"`,
    ),
    disableUser: script(`Disables ${one} in the directory.`, setDisabled('TRUE')),
    enableUser: script(`Enables ${one} in the directory.`, setDisabled('FALSE')),
    swapNames: script(
      `Gives ${one} and ${other} each other's names. A second run puts them back.`,
      modify(rename(one, 'CFSPARE'), rename(other, one), rename('CFSPARE', other)),
    ),
    showUser: script(
      'Prints enabled, disabled or absent for the user $1, as the platform that listens on port $2 has stored it.',
      'cat "platform-$2/users/$1" 2>/dev/null || echo absent',
    ),
  };
}
