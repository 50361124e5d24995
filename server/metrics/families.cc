#include "server/metrics/families.h"

#include "safegap/core/real.h"

namespace safegap::server {

void Families::Gauge(const Metric& metric, const Labels& labels, double value) {
  if (!IsUnset(value)) Add(metric, prometheus::MetricType::Gauge, labels).gauge.value = value;
}

void Families::Counter(const Metric& metric, const Labels& labels, std::uint64_t value) {
  Add(metric, prometheus::MetricType::Counter, labels).counter.value = static_cast<double>(value);
}

void Families::Histogram(const Metric& metric, const Labels& labels, std::span<const double> bounds,
                         std::span<const std::uint64_t> counts, double sum) {
  auto& histogram = Add(metric, prometheus::MetricType::Histogram, labels).histogram;
  histogram.sample_sum = sum;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    histogram.sample_count += counts[i];
    histogram.bucket.push_back({histogram.sample_count, kInfinity});
    if (i < bounds.size()) histogram.bucket.back().upper_bound = bounds[i];
  }
}

prometheus::ClientMetric& Families::Add(const Metric& metric, prometheus::MetricType type,
                                        const Labels& labels) {
  const auto [place, is_new] = places_.try_emplace(&metric, families_.size());
  if (is_new) families_.push_back({std::string(metric.name), std::string(metric.help), type, {}});
  prometheus::ClientMetric& sample = families_[place->second].metric.emplace_back();
  sample.label = labels;
  return sample;
}

}  // namespace safegap::server
