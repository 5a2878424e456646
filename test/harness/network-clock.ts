// Virtual time for code that also talks over real sockets, to servers in the test's own process.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { bind } from '../../src/support/ports.js';
import { VirtualClock } from './virtual-clock.js';

const STEP_MS = 50;
const ROUND_TRIPS_PER_STEP = 3;
/** In real time. It is met only by a test that is going to fail. */
const GIVE_UP_MS = 60_000;

/**
 * It moves only while a test waits in `run` or `until`, and then as fast as loopback allows. Before each step a byte goes
 * to an echo server and back a few times. So what is already on its way arrives before a time-out can pass, however
 * busy the machine is, and nothing sleeps.
 */
export class NetworkClock extends VirtualClock {
  readonly #echo: Socket;
  #step: Promise<void> | undefined;

  static async open() {
    const server = createServer({ noDelay: true }, (socket) => socket.on('error', () => socket.destroy()).pipe(socket));
    const echo = connect({ host: '127.0.0.1', port: await bind(server, '127.0.0.1', 0), noDelay: true });
    await once(server, 'connection');
    server.close();
    return new NetworkClock(echo);
  }

  private constructor(echo: Socket) {
    super();
    this.#echo = echo;
  }

  /** Lets time pass until `check` does not throw, and gives its result. */
  async until<T>(check: () => T): Promise<T> {
    const deadline = performance.now() + GIVE_UP_MS;
    for (;;) {
      try {
        return check();
      } catch (error) {
        if (performance.now() >= deadline) throw error;
      }
      // Those who wait side by side share each step.
      await (this.#step ??= this.#takeStep().finally(() => (this.#step = undefined)));
    }
  }

  /** Lets time pass until the promise settles. */
  async run<T>(promise: Promise<T>): Promise<T> {
    let isSettled = false;
    const settle = () => (isSettled = true);
    promise.then(settle, settle);
    const pending = new Error('The promise did not settle');
    await this.until(() => {
      if (!isSettled) throw pending;
    });
    return promise;
  }

  close() {
    this.#echo.destroy();
  }

  async #takeStep() {
    for (let trip = 0; trip < ROUND_TRIPS_PER_STEP; trip++) {
      this.#echo.write('.');
      await once(this.#echo, 'data');
    }
    await this.advance(STEP_MS);
  }
}
