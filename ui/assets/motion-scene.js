// Draws one queue from left to right: the arrivals' phase, the line, the servers, and those who leave.

import { READY, RESTS } from "./motion-run.js";
import { whole } from "./motion-words.js";

const TOP = 28; // pixels above the drawing, for the headings
const BOTTOM = 24; // and below it, for the notes
const EXIT = 30; // and to its right
const GLIDE = 0.09; // seconds in which a customer covers 63% of the way to its place
const FAREWELL = 0.9; // seconds for which one who leaves is still seen
const MOST_LEAVERS = 40; // that are seen at once
const SEAT_SIZES = [34, 28, 23, 19, 17]; // pixels; the largest is taken with which the usual line fits
const LARGEST_SERVER = 76;
const DETAILED_SERVER = 24; // a smaller server is only a tile that lights up
const MARKS = {
  served: [[[-0.45, 0], [-0.1, 0.38], [0.48, -0.35]]],
  lost: [[[-0.38, -0.38], [0.38, 0.38]], [[-0.38, 0.38], [0.38, -0.38]]],
  abandoned: [[[0, -0.45], [0, 0.45]], [[-0.38, 0.08], [0, 0.45], [0.38, 0.08]]],
};

export class Scene {
  constructor(pen, run) {
    Object.assign(this, { pen, run, lane: run.lane });
    this.clear();
  }

  clear() {
    this.places = new Map(); // where each customer in sight is drawn
    this.ghosts = []; // those who have left, and are fading
  }

  // `seconds` have passed since the last drawing. Returns whether anything is still on its way.
  draw(seconds, glides) {
    if (!this.pen.begin()) return false;
    this.layOut();
    this.drawSource();
    this.drawLine();
    this.drawServers();
    this.seeOff(glides);
    const areMoving = this.drawCustomers(glides ? 1 - Math.exp(-seconds / GLIDE) : 1);
    this.drawGhosts(glides ? seconds : 0);
    return areMoving || (glides && this.ghosts.length > 0);
  }

  layOut() {
    const { pen, lane } = this;
    const height = pen.height - TOP - BOTTOM;
    this.middle = TOP + height / 2;
    this.sourceWidth = Math.min(Math.max(0.2 * pen.width, 80), 130);
    const shared = pen.width - this.sourceWidth - EXIT;
    const mostWidth = shared * (lane.seats === 0 ? 0.65 : 0.45);
    let cell = LARGEST_SERVER;
    while (cell > 2 && Math.floor(mostWidth / cell) * Math.floor(height / cell) < lane.servers) cell -= 0.5;
    const columns = Math.ceil(lane.servers / Math.floor(height / cell));
    const rows = Math.ceil(lane.servers / columns);
    this.grid = { cell, columns, rows, left: pen.width - EXIT - columns * cell, top: this.middle - (rows * cell) / 2 };

    const left = this.sourceWidth + 14;
    const right = this.grid.left - 14;
    const usual = Math.min(lane.law.width * lane.law.shares.length - lane.servers, lane.seats ?? Infinity);
    for (const size of SEAT_SIZES) {
      const across = Math.max(Math.floor((right - left) / size), 1);
      const pitch = 1.2 * size;
      const mostRows = Math.max(2 * Math.floor((height / pitch - 1) / 2) + 1, 1); // an odd number, to enter on the left
      const wanted = Math.ceil((lane.seats ?? Math.max(2 * usual, 1)) / across);
      const seatRows = Math.min(lane.seats ? wanted : wanted | 1, mostRows);
      const seats = Math.min(across * seatRows, lane.seats ?? Infinity);
      this.room = { left, right, size, across, pitch, seats, top: this.middle - ((seatRows - 1) * pitch) / 2 };
      if (seats >= usual) break;
    }
  }

  // The line winds to and fro, with its head at the top right.
  seat(place) {
    const { right, size, across, pitch, top } = this.room;
    const row = Math.floor(place / across);
    const fromRight = row % 2 ? across - 1 - (place % across) : place % across;
    return { x: right - (fromRight + 0.5) * size, y: top + row * pitch, radius: 0.39 * size };
  }

  desk(server) {
    const { cell, columns, left, top } = this.grid;
    const x = left + ((server % columns) + 0.5) * cell;
    return { x, y: top + (Math.floor(server / columns) + 0.5) * cell, radius: 0.25 * cell };
  }

  get door() {
    return { x: this.sourceWidth, y: this.middle, radius: 0.39 * this.room.size };
  }

  heading(words, x) {
    this.pen.write(words, x, 12, { size: 15, weight: 600 });
  }

  note(words, x, look = {}) {
    this.pen.write(words, x, this.pen.height - 11, look);
  }

  // A bar for the arrival rate of each phase, of which the present one is lit.
  drawSource() {
    const { pen, run, sourceWidth } = this;
    const { rates, words, name } = this.lane.arrivals;
    const centre = sourceWidth / 2;
    const height = Math.min(pen.height - TOP - BOTTOM, 130);
    const top = this.middle - height / 2;
    const room = sourceWidth - 10;
    this.heading("Arrivals", centre);
    pen.box(0, top, sourceWidth, height, 10, "grey", { opacity: 0.13 });
    pen.write(rates.length > 1 ? `Phase ${run.phase + 1}` : name, centre, top + 17, { size: 16, weight: 600, room });
    pen.write(words[run.phase], centre, top + height - 14, { room });
    const floor = top + height - 32;
    const pitch = Math.min((sourceWidth - 16) / rates.length, 34);
    const highest = rates.reduce((most, rate) => Math.max(most, rate));
    const bar = (phase, colour, opacity, least) => {
      const tall = Math.max(((height - 60) * rates[phase]) / highest, 3);
      const width = Math.max(0.8 * pitch, least);
      const x = centre + (phase + 0.5 - rates.length / 2) * pitch;
      pen.box(x - width / 2, floor - tall, width, tall, Math.min(width / 4, 3), colour, { opacity });
      return x;
    };
    rates.forEach((_, phase) => bar(phase, "grey", 0.45, 0));
    const x = bar(run.phase, "waiting", 1, 3);
    if (rates.length > 1) pen.line([[x - 5, floor + 8], [x, floor + 2], [x + 5, floor + 8]], "text");
  }

  drawLine() {
    const { pen, run, lane } = this;
    const { left, right, size, seats } = this.room;
    const centre = (left + right) / 2;
    if (!seats) return pen.write("No line", centre, this.middle, { opacity: 0.7, room: right - left + 20 });
    this.heading(`${whole(run.waiting)} waiting`, centre);
    const places = Array.from({ length: seats }, (_, place) => this.seat(place));
    pen.line([places[0], ...places].map(({ x, y }) => [x, y]), "grey", { width: size, opacity: 0.15 });
    for (const { x, y, radius } of places) pen.disc(x, y, lane.capacity ? radius : 1.5, "grey", { width: 1, opacity: 0.55 });
    const hidden = run.waiting - seats;
    const isFull = run.number === lane.capacity;
    const notes = [hidden > 0 && `+ ${whole(hidden)} more`, isFull && "full"].filter(Boolean);
    if (notes.length) this.note(notes.join(", "), centre, { size: 17, weight: 700 });
    else if (lane.capacity) this.note(`capacity ${whole(lane.capacity)}`, centre, { opacity: 0.75 });
  }

  drawServers() {
    const { pen, run, lane } = this;
    const { cell, columns, left } = this.grid;
    const centre = Math.min(left + (columns * cell) / 2, pen.width - 56);
    const isAway = run.mode !== READY;
    this.heading(lane.servers > 1 ? `${whole(run.busy)} of ${whole(lane.servers)} busy` : "Server", centre);
    run.services.forEach((service, server) => {
      const { x, y } = this.desk(server);
      const side = 0.88 * cell;
      const tile = [x - side / 2, y - side / 2, side, side, 0.2 * side];
      if (cell < DETAILED_SERVER) return pen.box(...tile, service ? "busy" : "grey", { opacity: service ? 1 : 0.25 });
      if (isAway) return this.drawAbsence(tile, x, y);
      pen.box(...tile, service ? "busy" : "grey", { opacity: service ? 0.2 : 0.13 });
      pen.box(...tile, service ? "busy" : "grey", { width: 1.2, opacity: 0.7 });
      if (!service) return;
      const done = (run.time - service.began) / (service.due - service.began) || 0;
      const arc = (path) => path.arc(x, y, 0.335 * cell, -Math.PI / 2, 2 * Math.PI * (done - 0.25));
      pen.paint(arc, "busy", { width: 0.06 * cell });
    });
    const status = this.status();
    if (status) this.note(status, centre, { weight: isAway ? 700 : 400, size: 15 });
  }

  drawAbsence(tile, x, y) {
    const { pen, run } = this;
    const isResting = run.mode === RESTS;
    pen.box(...tile, isResting ? "grey" : "waiting", { width: 2.5, dash: [5, 7] });
    pen.write(isResting ? "z z" : "• • •", x, y, { size: 20, weight: 700, colour: isResting ? "grey" : "waiting" });
  }

  status() {
    const { run, lane } = this;
    if (run.mode === RESTS) return lane.rest === "vacation" ? "on vacation" : "switched off";
    if (run.mode !== READY) return "setting up";
    if (run.busy < lane.servers && lane.least > 1) return `waits for ${whole(lane.least)}`;
    return lane.servers > 1 ? "" : run.busy ? "serving" : "idle";
  }

  // Without gliding, only those who left at the last moment are shown, and they stand where they would have gone.
  seeOff(glides) {
    const { run } = this;
    const leavers = run.leavers.splice(0).slice(-MOST_LEAVERS);
    if (!glides && run.moment !== this.moment) this.ghosts = [];
    this.moment = run.moment;
    leavers.forEach(({ customer, fate, server }, order) => {
      const isServed = fate === "served";
      const from = isServed ? this.desk(server) : (this.places.get(customer) ?? this.door);
      const spread = ((order % 5) * 7) % 35;
      const to = isServed ? { x: this.pen.width - 14, y: from.y + spread } : { x: from.x + spread, y: this.pen.height - 14 };
      const radius = Math.min(Math.max(from.radius, 7), 13);
      this.ghosts.push({ from: glides ? { ...from } : to, to, fate, radius, age: 0 });
    });
    this.ghosts = this.ghosts.slice(-MOST_LEAVERS);
  }

  // Moves each customer by this share of the way to its place. Returns whether any has not reached it.
  drawCustomers(share) {
    const { pen, run, lane } = this;
    const before = this.places;
    let areMoving = false;
    this.places = new Map();
    const move = (customer, target, colour) => {
      const place = before.get(customer) ?? this.door;
      for (const measure of ["x", "y", "radius"]) place[measure] += share * (target[measure] - place[measure]);
      areMoving ||= Math.hypot(target.x - place.x, target.y - place.y) > 0.3;
      this.places.set(customer, place);
      pen.disc(place.x, place.y, place.radius, colour);
    };
    const seen = run.line.slice(run.head, run.head + this.room.seats);
    seen.forEach((customer, place) => move(customer, this.seat(place), "waiting"));
    run.services.forEach((service, server) => {
      if (!service) return;
      const desk = this.desk(server);
      for (const customer of service.members.slice(0, this.room.seats || 1)) move(customer, desk, "busy");
      if (!lane.takesBatches || this.grid.cell < DETAILED_SERVER) return;
      const look = { size: Math.max(1.1 * desk.radius, 10), weight: 700, colour: "white", room: 1.8 * desk.radius };
      pen.write(whole(service.members.length), desk.x, desk.y + 1, look);
    });
    return areMoving;
  }

  drawGhosts(seconds) {
    const { pen } = this;
    this.ghosts = this.ghosts.filter((ghost) => (ghost.age += seconds / FAREWELL) < 1);
    for (const { from, to, fate, radius, age } of this.ghosts) {
      const way = 1 - (1 - age) ** 3;
      const x = from.x + way * (to.x - from.x);
      const y = from.y + way * (to.y - from.y);
      const opacity = 1 - age ** 3;
      pen.disc(x, y, radius, fate, { opacity });
      for (const stroke of MARKS[fate]) {
        pen.line(stroke.map(([across, down]) => [x + across * radius, y + down * radius]), "white", { width: radius / 4.5, opacity });
      }
    }
  }
}
