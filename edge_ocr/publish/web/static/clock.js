// Times, as the viewer's own clock and calendar show them.

const time = new Intl.DateTimeFormat([], { timeStyle: "medium" });
const minute = new Intl.DateTimeFormat([], { timeStyle: "short" });
const day = new Intl.DateTimeFormat([], { day: "numeric", month: "short" });

/** `seconds` is Unix time. The day is left out if it is today. */
export function clockTime(seconds) {
  const date = new Date(1000 * seconds);
  const today = date.toDateString() === new Date().toDateString();
  return today ? time.format(date) : `${day.format(date)} ${minute.format(date)}`;
}
