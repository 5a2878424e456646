// The service's own credentials. Each try with a wrong password brings its logonid nearer to being locked.
import { FanoutError } from '../../support/errors.js';
import type { PasswordHasher } from '../../support/passwords.js';
import { readSecretText, splitLines } from '../../support/text.js';
import type { Acf2Connection } from '../embedded/database/connection.js';
import { UnsentError } from '../remote/adapter.js';
import { SavedState } from '../remote/saved-state.js';
import { timingsOf, type ZosmfOptions } from './options.js';
import { basic, type RestResponse, type RestRequest, type RestClient } from './https.js';

export class ServiceLogonid {
  readonly #options: ZosmfOptions;
  readonly #client: RestClient;
  /** A hash of the credentials that z/OSMF has refused. */
  readonly #state: SavedState<{ readonly refused: string }>;
  readonly #hasher: PasswordHasher;
  /** The same in memory, in case it could not be saved. */
  #refused: string | undefined;

  constructor(options: ZosmfOptions, client: RestClient, connection: Acf2Connection, hasher: PasswordHasher) {
    this.#options = options;
    this.#client = client;
    this.#state = new SavedState(connection);
    this.#hasher = hasher;
  }

  /** After one 401 nothing more is sent, by any process of the site, until the password file is different. */
  async send(request: RestRequest, signal: AbortSignal): Promise<RestResponse> {
    const { user, passwordFile } = this.#options;
    const { password, content } = readPasswordFile(passwordFile);
    const identity = `${user}:${content}`;
    const refused = this.#state.get('refused', '');
    if (identity === this.#refused || (refused !== undefined && (await this.#hasher.verify(refused, identity)))) {
      throw this.#refusal();
    }
    const signed = { ...request, headers: { ...request.headers, ...basic(user, password) } };
    const answer = await this.#client.send(signed, timingsOf(this.#options).requestMs, signal);
    if (answer.status !== 401) {
      this.#refused = undefined;
      if (refused !== undefined) await this.#state.write('refused', '', undefined);
      return answer;
    }
    this.#refused = identity;
    await this.#state.write('refused', '', await this.#hasher.hash(identity));
    throw this.#refusal();
  }

  #refusal(): UnsentError {
    const { user, passwordFile } = this.#options;
    return new UnsentError(
      {
        id: 'FOZ010E',
        text: `z/OSMF has refused the password of ${user}. It is not tried again, so that the logonid is not locked.`,
      },
      { mend: `Put the right password in ${passwordFile}. To try the same one again, add an empty line to the file.` },
    );
  }
}

/** The password is the first line. Blanks at its end are an editor's, or the padding of a card. */
export function readPasswordFile(path: string): { readonly password: string; readonly content: string } {
  const content = readSecretText(path);
  const [password = '', ...rest] = splitLines(content).map((line) => line.trimEnd());
  if (password !== '' && rest.every((line) => line === '')) return { password, content };
  throw new FanoutError({ id: 'FOZ011E', text: `${path} must hold the password on its first line, and nothing else.` });
}
