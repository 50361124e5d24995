#ifndef SAFEGAP_SERVER_MCAP_SUMMARY_H_
#define SAFEGAP_SERVER_MCAP_SUMMARY_H_

#include <cstdint>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace safegap::server {

// The end of an MCAP file: its definitions again, its statistics, the index of its chunks, and the
// footer. A file of very many messages gets no index, so that this takes a bounded memory.
class McapSummary {
 public:
  // `definitions` are the records of the schema and the channel.
  explicit McapSummary(std::string definitions) : definitions_(std::move(definitions)) {}

  void Add(std::uint64_t time_ns, std::uint64_t offset, std::uint64_t frame_bytes);

  // No less than the length of BytesAt.
  std::int64_t size() const;
  std::string BytesAt(std::uint64_t offset) const;

 private:
  struct Chunk {
    std::uint64_t time_ns;
    std::uint64_t offset;
    std::uint64_t bytes;
  };

  std::string definitions_;
  std::vector<Chunk> chunks_;
  std::uint64_t messages_ = 0;
  std::uint64_t first_time_ns_ = std::numeric_limits<std::uint64_t>::max();
  std::uint64_t last_time_ns_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MCAP_SUMMARY_H_
