// Numbers as text, rounded as in the page's sentences.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const MISSING = "–";

function decimals(value, count, isSigned = false) {
  if (!Number.isFinite(value)) return MISSING;
  const [whole, fraction] = Math.abs(value).toFixed(count).split(".");
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "");
  if (!/[1-9]/.test(digits)) return digits;
  return (value < 0 ? "−" : isSigned ? "+" : "") + digits;
}

const whole = (value) => decimals(value, 0);
const wholeChange = (value) => decimals(value, 0, true);

function threeDigits(value) {
  if (!Number.isFinite(value) || value === 0) return whole(value);
  if (value < 0.001) return "under 0.001";
  return decimals(value, Math.max(2 - Math.floor(Math.log10(value)), 0));
}

const smallChange = (value) => (Math.abs(value) >= 0.001 ? (value < 0 ? "−" : "+") + threeDigits(Math.abs(value)) : whole(value));

function percentChange(value) {
  if (value === Infinity) return "from near zero";
  return Number.isNaN(value) ? MISSING : `${decimals(value, value !== 0 && Math.abs(value) < 9.95 ? 1 : 0, true)}%`;
}

function range(low, high, write) {
  if (Number.isNaN(low)) return MISSING;
  const highest = high === Infinity && low !== Infinity ? "a rise from near zero" : write(high);
  return write(low) === highest ? highest : `${write(low)} to ${highest}`;
}

/** Write a round number of a scale, with no more digits than it has. */
function tick(value, isSigned = false) {
  if (Math.abs(value) >= 1e6) return `${tick(value / 1e6, isSigned)} million`;
  const count = [0, 1, 2, 3, 4, 5, 6, 7, 8].find((digits) => Math.abs(value.toFixed(digits) - value) <= 1e-6 * Math.abs(value));
  return decimals(value, count ?? 8, isSigned);
}

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
