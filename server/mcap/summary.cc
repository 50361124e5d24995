#include "server/mcap/summary.h"

#include <algorithm>

#include "server/mcap/records.h"

namespace safegap::server {
namespace {

// Their index takes 12 MB while the file is written, and 44 MB at its end.
constexpr std::uint64_t kMostIndexedChunks = 1 << 19;

struct [[gnu::packed]] ChunkIndex {
  std::uint8_t opcode = mcap::kChunkIndex;
  std::uint64_t length = 74;
  std::uint64_t start_time = 0;
  std::uint64_t end_time = 0;
  std::uint64_t chunk_offset = 0;
  std::uint64_t chunk_length = 0;
  std::uint32_t index_offsets_length = 10;
  std::uint16_t channel_id = mcap::kOnlyId;
  std::uint64_t index_offset = 0;
  std::uint64_t index_length = sizeof(mcap::MessageIndex);
  std::uint32_t compression_length = 0;
  std::uint64_t compressed_size = 0;
  std::uint64_t uncompressed_size = 0;
};

struct [[gnu::packed]] Statistics {
  std::uint8_t opcode = mcap::kStatistics;
  std::uint64_t length = 56;
  std::uint64_t messages = 0;
  std::uint16_t schemas = 1;
  std::uint32_t channels = 1;
  std::uint32_t attachments = 0;
  std::uint32_t metadata = 0;
  std::uint32_t chunks = 0;
  std::uint64_t start_time = 0;
  std::uint64_t end_time = 0;
  std::uint32_t counts_length = 10;
  std::uint16_t channel_id = mcap::kOnlyId;
  std::uint64_t channel_messages = 0;
};

// But for its checksum, which covers the summary and these fields.
struct [[gnu::packed]] Footer {
  std::uint8_t opcode = mcap::kFooter;
  std::uint64_t length = 20;
  std::uint64_t summary_start = 0;
  std::uint64_t summary_offset_start = 0;
};

}  // namespace

void McapSummary::Add(std::uint64_t time_ns, std::uint64_t offset, std::uint64_t frame_bytes) {
  first_time_ns_ = std::min(first_time_ns_, time_ns);
  last_time_ns_ = std::max(last_time_ns_, time_ns);
  if (++messages_ <= kMostIndexedChunks) {
    chunks_.push_back({time_ns, offset, frame_bytes});
  } else {
    chunks_ = std::vector<Chunk>();  // An index that lacked some would hide them.
  }
}

std::int64_t McapSummary::size() const {
  return static_cast<std::int64_t>(sizeof(mcap::DataEnd) + definitions_.size() +
                                   sizeof(Statistics) + chunks_.size() * sizeof(ChunkIndex) +
                                   sizeof(Footer) + sizeof(std::uint32_t) + mcap::kMagic.size());
}

std::string McapSummary::BytesAt(std::uint64_t offset) const {
  std::string bytes = mcap::BytesOf(mcap::DataEnd());
  bytes.reserve(size());
  bytes += definitions_;
  bytes += mcap::BytesOf(Statistics{.messages = messages_,
                                    .chunks = static_cast<std::uint32_t>(messages_),
                                    .start_time = first_time_ns_,
                                    .end_time = last_time_ns_,
                                    .channel_messages = messages_});
  for (const Chunk& chunk : chunks_) {
    const std::uint64_t records_bytes = chunk.bytes - offsetof(mcap::Prefix, message);
    bytes += mcap::BytesOf(ChunkIndex{.start_time = chunk.time_ns,
                                      .end_time = chunk.time_ns,
                                      .chunk_offset = chunk.offset,
                                      .chunk_length = chunk.bytes,
                                      .index_offset = chunk.offset + chunk.bytes,
                                      .compressed_size = records_bytes,
                                      .uncompressed_size = records_bytes});
  }
  bytes += mcap::BytesOf(Footer{.summary_start = offset + sizeof(mcap::DataEnd)});
  bytes += mcap::BytesOf(Crc32(std::string_view(bytes).substr(sizeof(mcap::DataEnd))));
  bytes += mcap::kMagic;
  return bytes;
}

}  // namespace safegap::server
