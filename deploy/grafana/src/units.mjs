// Grafana's IDs of the units in use. It puts a space before a suffix by itself.

// "lengthm" would write 0.5 m as 500 mm.
export const meters = "suffix:m";
export const metersPerSecond = "velocityms";
// 1 is 100 %.
export const share = "percentunit";
export const perSecond = "suffix:/s";
// "short" would write 2,001 as 2.00 K.
export const count = "locale";
export const seconds = "s";
// In KiB, MiB and GiB.
export const bytes = "bytes";
export const plain = "none";
// Without it, a table would write the ID 007 as 7.
export const text = "string";
