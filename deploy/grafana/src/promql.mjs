// The pieces of PromQL that the panels' queries are made of.

// Grafana leaves a quote in a variable as it is, which would end a quoted string. Between backticks
// Prometheus reads no escapes, so the `regex` format is all that an ID needs.
const matches = (label) => label + "=~`${" + label + ":regex}`";

export const ofFleet = (metric) => `${metric}{${matches("fleet")}}`;
export const ofVehicle = (metric) => `${metric}{${matches("fleet")}, ${matches("vehicle")}}`;

// A chart has one point a step, and a bare gauge would give only the last scrape of each. These
// take the extreme of all its scrapes. A step with no scrape in it gets the latest value.
const overStep = (extreme) => (gauge) =>
  `(${extreme}_over_time(${gauge}[$__interval]) or ${gauge})`;
export const lowest = overStep("min");
export const highest = overStep("max");

export const rate = (counter) => `rate(${counter}[$__rate_interval])`;

// rate() misses what a counter held at its first scrape, which may be a whole run or the only
// error. This counts that too. A series is not new after a gap in scraping of under ten minutes.
export const rateFromZero = (counter) =>
  `((max_over_time(${counter}[$__rate_interval]) ` +
  `unless last_over_time(${counter}[10m] offset $__rate_interval)) ` +
  `/ ($__rate_interval_ms / 1000) or ${rate(counter)})`;

export const fleetRate = (counter, by = "fleet") =>
  `sum by (${by}) ${rateFromZero(ofFleet(counter))}`;

// A replica keeps its copy of a fleet that has moved on. This drops the gauges of a copy that is
// idle while another answers. A copy that was scraped only once has no rate yet, and stays.
const answers = rate(ofFleet("safegap_samples_total"));
export const inUse = (gauges) =>
  `(${gauges} unless on (instance, fleet) (${answers} == 0 and on (fleet) ${answers} > 0))`;

// One line for each fleet: the extreme of a gauge over each step, its vehicles and its live copies.
export const fleetLowest = (gauge) => `min by (fleet) ${inUse(lowest(gauge))}`;
export const fleetHighest = (gauge) => `max by (fleet) ${inUse(highest(gauge))}`;
