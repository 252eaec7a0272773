// Unpacks a run that the server recorded (ui/views/queue/motion/tape.py), and follows it. Nothing here is random.

// The kinds of entry, as engine/queues/events/system.py numbers them.
export const [ARRIVES, TURNED_AWAY, BEGINS, ENDS, GIVES_UP, RESTS, SETS_UP, READY, PHASE] = Array(9).keys();
const SAME_MOMENT = 128;

export async function unpack({ packed, entries, tick }) {
  const deflated = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let offset = 0;
  const column = (planes, Kind) => {
    const values = new Kind(entries);
    for (let plane = 0; plane < planes; plane++) {
      const weight = 256 ** plane;
      for (let k = 0; k < entries; k++) values[k] += weight * bytes[offset++];
    }
    return values;
  };
  const times = column(8, Float64Array);
  const marks = column(1, Uint8Array);
  const amounts = column(4, Uint32Array);
  const servers = column(4, Uint32Array);
  let ticks = 0;
  for (let k = 0; k < entries; k++) times[k] = tick * (ticks += times[k]);
  const kinds = marks.map((mark) => mark % SAME_MOMENT);
  return { entries, times, kinds, amounts, servers, continues: marks.map((mark) => mark >= SAME_MOMENT) };
}

// The state of one queue at a time that only goes forward.
export class Run {
  constructor(lane, tape) {
    this.lane = lane;
    this.tape = tape;
    this.end = tape.times.at(-1) ?? 0;
    this.readAhead();
    this.rewind();
  }

  // Finds the number and the phase after each entry, and when each service will end.
  readAhead() {
    const { entries, times, kinds, amounts, servers } = this.tape;
    this.numbers = new Uint32Array(entries);
    this.phases = new Uint32Array(entries);
    this.dueTimes = new Float64Array(entries).fill(Infinity);
    const beginnings = [];
    let number = 0;
    let phase = this.lane.firstPhase;
    for (let k = 0; k < entries; k++) {
      if (kinds[k] === ARRIVES) number++;
      else if (kinds[k] === GIVES_UP) number--;
      else if (kinds[k] === PHASE) phase = amounts[k];
      else if (kinds[k] === BEGINS) beginnings[servers[k]] = k;
      else if (kinds[k] === ENDS) {
        number -= amounts[k];
        this.dueTimes[beginnings[servers[k]]] = times[k];
      }
      this.numbers[k] = number;
      this.phases[k] = phase;
    }
  }

  rewind() {
    const { lane } = this;
    Object.assign(this, { next: 0, time: 0, number: 0, area: 0, served: 0, lost: 0, abandoned: 0, busy: 0, head: 0 });
    this.line = []; // from `head` on, those who wait; a customer is the index of the entry at which it arrived
    this.services = Array(lane.servers).fill(null);
    this.phase = lane.firstPhase;
    this.mode = lane.rest ? RESTS : READY;
    this.timeInBins = new Float64Array(lane.law.shares.length);
    this.leavers = []; // since the scene last took them
    this.moment = []; // what happened last
  }

  get waiting() {
    return this.line.length - this.head;
  }

  get nextTime() {
    return this.tape.times[this.next] ?? Infinity;
  }

  get lastTime() {
    return this.tape.times[this.next - 1] ?? 0;
  }

  advanceTo(time) {
    while (this.nextTime <= time) this.step();
    this.passTime(time);
  }

  // Carries out all the entries of the next moment.
  step() {
    this.passTime(this.nextTime);
    this.moment = [];
    do this.apply(this.next++);
    while (this.tape.continues[this.next]);
  }

  passTime(until) {
    const bin = Math.min(Math.floor(this.number / this.lane.law.width), this.timeInBins.length - 1);
    this.timeInBins[bin] += until - this.time;
    this.area += this.number * (until - this.time);
    this.time = until;
  }

  apply(k) {
    const { kinds, amounts, servers, times } = this.tape;
    const kind = kinds[k];
    const amount = amounts[k];
    const server = servers[k];
    let lasted = 0;
    if (kind === ARRIVES) this.line.push(k);
    else if (kind === TURNED_AWAY) {
      this.lost++;
      this.leavers.push({ customer: k, fate: "lost" });
    } else if (kind === BEGINS) {
      const members = this.line.slice(this.head, (this.head += amount));
      this.services[server] = { members, began: this.time, due: this.dueTimes[k] };
      this.busy++;
      lasted = this.time - times[members[0]];
    } else if (kind === ENDS) {
      const { members, began } = this.services[server];
      for (const customer of members) this.leavers.push({ customer, fate: "served", server });
      this.services[server] = null;
      this.busy--;
      this.served += amount;
      lasted = this.time - began;
    } else if (kind === GIVES_UP) {
      const [customer] = this.line.splice(this.head + amount, 1);
      this.leavers.push({ customer, fate: "abandoned" });
      this.abandoned++;
      lasted = this.time - times[customer];
    } else if (kind === PHASE) this.phase = amount;
    else this.mode = kind;
    this.number = this.numbers[k];
    this.moment.push({ kind, amount, server, lasted });
  }

  // Returns how many of the entries that have been played were made by this time.
  entriesBy(time) {
    let low = 0;
    let high = this.next;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.tape.times[middle] <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
