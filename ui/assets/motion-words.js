// Puts the numbers and the events of a run in words.

import { ARRIVES, BEGINS, ENDS, GIVES_UP, PHASE, READY, RESTS, SETS_UP, TURNED_AWAY } from "./motion-run.js";

const WHOLE = new Intl.NumberFormat("en");
const ROUGH = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const whole = (count) => WHOLE.format(count);
export const rough = (value) => ROUGH.format(value);
export const span = (time, unit) => `${rough(time)} ${unit || (rough(time) === "1" ? "time unit" : "time units")}`;

const customers = (count, one, many) => (count === 1 ? `a customer ${one}` : `${whole(count)} customers ${many}`);
const total = (entries) => entries.reduce((sum, entry) => sum + entry.amount, 0);

function beginning(entries, { lane }, unit, isAtOnce) {
  const [{ amount, server, lasted }] = entries;
  if (entries.length > 1) return `${whole(entries.length)} servers take ${whole(total(entries))} customers`;
  const who = lane.servers > 1 ? `server ${server + 1}` : "the server";
  if (amount > 1) return `${who} takes a batch of ${whole(amount)}`;
  return isAtOnce ? `${who} begins at once` : `${who} takes the next, who waited ${span(lasted, unit)}`;
}

function ending(entries, unit) {
  const leave = customers(total(entries), "leaves", "leave");
  return entries.length > 1 ? `${leave}, served` : `${leave} after a service of ${span(entries[0].lasted, unit)}`;
}

// Returns what happened at the last moment of a run, and what that left.
export function sentence(run, unit) {
  const { lane, moment } = run;
  const groups = new Map();
  for (const entry of moment) (groups.get(entry.kind) ?? groups.set(entry.kind, []).get(entry.kind)).push(entry);
  const returns = lane.rest === "vacation" ? "the server returns from vacation" : "the server is switched on";
  const hasSetup = (run.hasSetup ??= run.tape.kinds.includes(SETS_UP));
  const staysInLine = groups.has(ARRIVES) && !groups.has(BEGINS);
  const wordings = {
    [ARRIVES]: ({ length }) => customers(length, staysInLine ? "arrives and waits" : "arrives", staysInLine ? "arrive and wait" : "arrive"),
    [TURNED_AWAY]: ({ length }) => customers(length, "finds no room and is turned away", "find no room and are turned away"),
    [BEGINS]: (entries) => beginning(entries, run, unit, groups.has(ARRIVES) && !entries[0].lasted),
    [ENDS]: (entries) => ending(entries, unit),
    [GIVES_UP]: (entries) => `${customers(entries.length, "gives", "give")} up after waiting ${span(entries[0].lasted, unit)}`,
    [RESTS]: () => (lane.rest === "vacation" ? "the server goes on vacation" : "the server is switched off"),
    [SETS_UP]: () => `${returns} and begins its setup`,
    [READY]: () => (hasSetup ? "the setup ends" : returns),
    [PHASE]: () => `the arrivals move to phase ${run.phase + 1}, with ${lane.arrivals.words[run.phase]}`,
  };
  const clauses = [...groups].map(([kind, entries]) => wordings[kind](entries));
  const happened = clauses.length > 1 ? `${clauses.slice(0, -1).join(", ")}, and ${clauses.at(-1)}` : clauses[0];
  const left = run.number ? `${whole(run.number)} ${run.number === 1 ? "is" : "are"} in the system` : "The system is empty";
  return `${happened[0].toUpperCase()}${happened.slice(1)}. ${left}.`;
}
