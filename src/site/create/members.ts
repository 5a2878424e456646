// The configuration members of a new site. No line passes column 72, so they can be sent to a host as they are.
import { quote } from '../../config/syntax/words.js';
import { formatKey } from '../../protocol/keys.js';
import { LOOPBACK_ADDRESSES } from '../../support/addresses.js';
import { NEW_SITE_AUDIT_KEEP_DAYS } from '../../support/logs/settings.js';
import { FIRST_PEER_NAME } from '../../transport/identity.js';

export const PLATFORM_NAME = 'SYSA';
export const PEER_NAME = FIRST_PEER_NAME;

export interface MemberTextOptions {
  readonly coreHost: string;
  readonly platform: string;
  /** The name in certs/client.pem. */
  readonly peer: string;
  readonly codePage: string;
  readonly gatewayPort: number;
}

/** For a gateway on its core's machine. */
export function localOptions(corePort: number, platform = PLATFORM_NAME): MemberTextOptions {
  return {
    coreHost: '127.0.0.1',
    platform,
    peer: PEER_NAME,
    codePage: 'IBM1047',
    gatewayPort: corePort + 1,
  };
}

const AUDIT_TEXT = `* How long the audit trail's rotated files are kept. 0 is for ever.
AUDIT.KEEP.DAYS ${NEW_SITE_AUDIT_KEEP_DAYS}
`;

export function ascprmText(corePort: number, key: Uint8Array, options = localOptions(corePort)): string {
  return `* ASCPRM00: logons. "fanout config check" shows what is in force.

* The cores to ask. The lowest PREF goes first.
AUTHENTICATION ${options.coreHost} PORT ${corePort} PREF 1

* The DES key. The core has the same one for this platform.
KEY ${formatKey(key)}
CODEPAGE ${options.codePage}

* What a user who is disabled in the directory gets: SUSPEND or CANCEL.
ACF2.DISABLE SUSPEND
ACF2.EXPIREWARN 5

* Logonids that keep their own ACF2 password:
* AS.USER.EXCLUDE SYS*, OPER\\n

* fanout's extensions: where the gateway listens, and for whom.
LISTEN 127.0.0.1 PORT ${options.gatewayPort}
PEER ${quote(options.peer)} ADDRESS ${LOOPBACK_ADDRESSES.join(', ')}
* METRICS 127.0.0.1 PORT 9451

${AUDIT_TEXT}`;
}

export const RADIUS_SECRET_FILE = 'certs/radius-local.secret';

/** To follow `ascprmText`. It takes the number of the gateway's TCP port, so that sites on one machine do not clash. */
export function radiusText(corePort: number): string {
  return `
* RADIUS on UDP, for this machine alone. A host expects port 1812.
RADIUS 127.0.0.1 PORT ${localOptions(corePort).gatewayPort}
RADIUS.CLIENT ${PEER_NAME} ADDRESS 127.0.0.1
RADIUS.CLIENT ${PEER_NAME} SECRETFILE ${RADIUS_SECRET_FILE}
`;
}

export function asamconfText(corePort: number, key: Uint8Array, options = localOptions(corePort)): string {
  return `* ASAMCONF: the Platform Receiver, which keeps logonids in step.

* The cores to get events from, in the order to try them.
PROVISIONING ${options.coreHost} PORT ${corePort}
PLATFORMNAME ${quote(options.platform)}
RUNMODE PERSISTENT

* The DES key. The core has the same one for this platform.
KEY ${formatKey(key)}
CODEPAGE ${options.codePage}

* Names that provisioning leaves alone:
* AM.USER.EXCLUDE SYS*, OPER\\n
* AM.GROUP.EXCLUDE TEMP*

${AUDIT_TEXT}`;
}
