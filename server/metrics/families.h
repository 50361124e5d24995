#ifndef SAFEGAP_SERVER_METRICS_FAMILIES_H_
#define SAFEGAP_SERVER_METRICS_FAMILIES_H_

#include <prometheus/metric_family.h>

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"

namespace safegap::server {

// What a metric is called and what it means. It is a constant, and stands for its family.
struct Metric {
  std::string_view name;
  std::string_view help;
};

// Gathers samples, in any order, into the families of one scrape. A family appears with its first
// sample.
class Families {
 public:
  using Labels = std::vector<prometheus::ClientMetric::Label>;

  // Adds nothing for a NaN.
  void Gauge(const Metric& metric, const Labels& labels, double value);
  void Counter(const Metric& metric, const Labels& labels, std::uint64_t value);
  // `counts` has one entry for each bound and one for beyond the last, and is not cumulative.
  void Histogram(const Metric& metric, const Labels& labels, std::span<const double> bounds,
                 std::span<const std::uint64_t> counts, double sum);

  std::vector<prometheus::MetricFamily> Finish() && { return std::move(families_); }

 private:
  prometheus::ClientMetric& Add(const Metric& metric, prometheus::MetricType type,
                                const Labels& labels);

  std::vector<prometheus::MetricFamily> families_;
  absl::flat_hash_map<const Metric*, std::size_t> places_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_METRICS_FAMILIES_H_
