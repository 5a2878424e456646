import pg from 'pg';
import { readCertificateFile, readKeyFile } from '../../support/certificates.js';

const TLS_FILES = [
  ['sslrootcert', 'ca', readCertificateFile],
  ['sslcert', 'cert', readCertificateFile],
  ['sslkey', 'key', readKeyFile],
] as const;

/** pg reads the files that its URL names as UTF-8, for each connection. This reads them again, in any form. */
export class PostgresClient extends pg.Client {
  constructor(config: pg.ClientConfig = {}) {
    super(config);
    // Its type says boolean, but this is the object that the connection hands to TLS.
    const options: unknown = this.ssl;
    if (typeof options !== 'object' || options === null || config.connectionString === undefined) return;
    const { searchParams } = new URL(config.connectionString);
    for (const [parameter, option, read] of TLS_FILES) {
      const path = searchParams.get(parameter);
      if (path) Object.assign(options, { [option]: read(path) });
    }
  }
}
