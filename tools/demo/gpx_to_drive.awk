# Turns the fixes of a GPX log, from the time `from` to the time `to` of one day, into a drive file.
# A phone's positions jitter, so each speed is the mean over four steps. Its altitudes are too coarse
# for a grade, and are left out.
BEGIN {
  RS = "<"
  FS = "[\"TZ]"
  steps = 4
  radians_per_degree = atan2(0, -1) / 180
  earth_radius_m = 6371000
  print "time_s,speed_mps"
}

/^trkpt lat=/ {
  latitude = $2 * radians_per_degree
  longitude = $4 * radians_per_degree
}

/^time>/ && $2 >= from && $2 <= to {
  split($2, clock, ":")
  time_s[++n] = 3600 * clock[1] + 60 * clock[2] + clock[3]
  north = latitude - last_latitude
  east = (longitude - last_longitude) * cos(latitude)
  distance_m[n] = n == 1 ? 0 : distance_m[n - 1] + earth_radius_m * sqrt(north ^ 2 + east ^ 2)
  last_latitude = latitude
  last_longitude = longitude
  if (n > steps) {
    span_s = time_s[n] - time_s[n - steps]
    printf "%.1f,%.3f\n", time_s[n] - span_s / 2, (distance_m[n] - distance_m[n - steps]) / span_s
  }
}
