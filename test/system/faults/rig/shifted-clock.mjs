// Loaded into a server with --import. Each message from the parent sets how far Date is from the true time.
const TrueDate = Date;
let shiftMs = 0;
const now = () => TrueDate.now() + shiftMs;

globalThis.Date = new Proxy(TrueDate, {
  construct: (target, values, derived) => Reflect.construct(target, values.length > 0 ? values : [now()], derived),
  get: (target, name) => (name === 'now' ? now : Reflect.get(target, name)),
});

process.on('message', (ms) => {
  shiftMs = ms;
  process.send(ms);
});
process.channel?.unref();
