import { endpoint } from '../../../support/ports.js';

export interface EnrolmentAddress {
  readonly host: string;
  /** The core's port for platforms. */
  readonly port: number;
  readonly webPort: number;
}

/** The command that enrols a platform with a token, to be run as it stands. */
export function setcertCommand({ host, port, webPort }: EnrolmentAddress, fingerprint: string): string {
  // Port 0 leaves the choice to the system. Enrolment then learns the port from the web interface.
  const core = port === 0 ? host : endpoint(host, port);
  // A shell would take the brackets of an IPv6 address for a pattern.
  const word = core.startsWith('[') ? `'${core}'` : core;
  return `fanout setcert --core ${word} --web-port ${webPort} --token --fingerprint ${fingerprint}`;
}
