// Writes numbers and times for people. Times are in the browser's zone.

const pad = (n, width = 2) => String(n).padStart(width, "0");

export const count = n => n.toLocaleString("en");
export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;
export const percent = (part, whole) => whole ? `${Math.round(100 * part / whole)}%` : "–";
export const sentence = text => text.charAt(0).toUpperCase() + text.slice(1);

export function day(time) {
  const d = new Date(time);
  return `${d.getFullYear()}-${pad(d.getMonth() + 1)}-${pad(d.getDate())}`;
}

export const clock = time => new Date(time).toTimeString().slice(0, 8);
export const instant = time => `${clock(time)}.${pad(new Date(time).getMilliseconds(), 3)}`;
export const dateTime = time => `${day(time)} ${clock(time)}`;

// between is the seconds from one time to another, or to now.
export const between = (from, to = Date.now()) => Math.max(0, new Date(to) - new Date(from)) / 1000;

export function duration(seconds) {
  const s = Math.floor(seconds);
  if (s < 1) return seconds ? `${Math.round(seconds * 1000)} ms` : "0 s";
  if (s < 60) return `${s < 10 ? Number(seconds.toFixed(1)) : s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min ${pad(s % 60)} s`;
  if (s < 86400) return `${Math.floor(s / 3600)} h ${pad(Math.floor(s / 60) % 60)} min`;
  return `${Math.floor(s / 86400)} d ${Math.floor(s / 3600) % 24} h`;
}
