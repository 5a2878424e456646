// Lets days pass for everything in this process that reads the date.
export const DAY_SECONDS = 86_400;

const TrueDate = Date;

/** 0 puts the true clock back. */
export function shiftClock(days: number) {
  const now = () => TrueDate.now() + days * DAY_SECONDS * 1000;
  const shifted = new Proxy(TrueDate, {
    construct: (target, values, derived) => Reflect.construct(target, values.length > 0 ? values : [now()], derived),
    get: (target, name) => (name === 'now' ? now : Reflect.get(target, name)),
  });
  globalThis.Date = days === 0 ? TrueDate : shifted;
}
