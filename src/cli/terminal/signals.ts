import { isatty } from 'node:tty';
import { FanoutError } from '../../support/errors.js';

/** Aborts at the first SIGINT or SIGTERM. Later ones are ignored, since npm passes on a Ctrl-C that we also got. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => controller.abort());
  return controller.signal;
}

/** Calls `listener` at each SIGHUP. But one that comes because the terminal has closed stops the server, as SIGTERM does. */
export function onHangUp(listener: () => void): void {
  const terminals = [1, 2].filter((descriptor) => isatty(descriptor));
  process.on('SIGHUP', () =>
    terminals.every((descriptor) => isatty(descriptor)) ? listener() : process.emit('SIGTERM'),
  );
}

/**
 * Puts off Ctrl-C and its like, so that the caller can clean up. `arrived` rejects when one comes, and `release` then
 * lets it end the process.
 */
export function deferSignals(): { readonly arrived: Promise<never>; readonly release: () => void } {
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  let received: NodeJS.Signals | undefined;
  let onSignal!: (signal: NodeJS.Signals) => void;
  const arrived = new Promise<never>((_resolve, reject) => {
    onSignal = (signal) => {
      received = signal;
      reject(new FanoutError('Interrupted.'));
    };
  });
  arrived.catch(() => undefined);
  for (const signal of signals) process.on(signal, onSignal);
  return {
    arrived,
    release: () => {
      for (const signal of signals) process.off(signal, onSignal);
      if (received) process.kill(process.pid, received);
    },
  };
}
