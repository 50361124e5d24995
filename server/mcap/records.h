// The bytes of an MCAP file (mcap.dev) of one channel of protobuf messages. Each message lies in an
// uncompressed chunk of its own, so it is checked by a CRC and is whole once one write has
// returned.

#ifndef SAFEGAP_SERVER_MCAP_RECORDS_H_
#define SAFEGAP_SERVER_MCAP_RECORDS_H_

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "server/base/crc.h"

namespace safegap::server::mcap {

static_assert(std::endian::native == std::endian::little, "MCAP's numbers are copied as they are");

inline constexpr std::string_view kMagic = "\x89MCAP0\r\n";
enum Opcode : std::uint8_t {
  kHeader = 1,
  kFooter = 2,
  kSchema = 3,
  kChannel = 4,
  kMessage = 5,
  kChunk = 6,
  kMessageIndex = 7,
  kChunkIndex = 8,
  kStatistics = 11,
  kDataEnd = 15,
};
inline constexpr std::uint16_t kOnlyId = 1;  // of the schema, and of the channel

// Before a record's content: its opcode and length.
inline constexpr std::size_t kRecordPrefixBytes = 9;

// All that stands before a message's data: the fields of its chunk, then its own.
struct [[gnu::packed]] Prefix {
  static Prefix For(std::uint64_t time_ns, std::uint64_t data_bytes, std::uint32_t crc) {
    const std::uint64_t message_bytes = sizeof(Prefix) - offsetof(Prefix, message) + data_bytes;
    return {.chunk_length = sizeof(Prefix) - kRecordPrefixBytes + data_bytes,
            .start_time = time_ns,
            .end_time = time_ns,
            .uncompressed_size = message_bytes,
            .uncompressed_crc = crc,
            .records_length = message_bytes,
            .message_length = message_bytes - kRecordPrefixBytes,
            .log_time = time_ns,
            .publish_time = time_ns};
  }
  std::uint64_t data_bytes() const { return chunk_length - (sizeof(Prefix) - kRecordPrefixBytes); }

  std::uint8_t chunk = kChunk;
  std::uint64_t chunk_length = 0;
  std::uint64_t start_time = 0;
  std::uint64_t end_time = 0;
  std::uint64_t uncompressed_size = 0;
  std::uint32_t uncompressed_crc = 0;
  std::uint32_t compression_length = 0;
  std::uint64_t records_length = 0;
  std::uint8_t message = kMessage;
  std::uint64_t message_length = 0;
  std::uint16_t channel_id = kOnlyId;
  std::uint32_t sequence = 0;
  std::uint64_t log_time = 0;
  std::uint64_t publish_time = 0;
};

// In a file that has an index, this follows each chunk.
struct [[gnu::packed]] MessageIndex {
  std::uint8_t opcode = kMessageIndex;
  std::uint64_t length = 22;
  std::uint16_t channel_id = kOnlyId;
  std::uint32_t entries_length = 16;
  std::uint64_t log_time = 0;
  std::uint64_t offset = 0;
};

// Ends the messages of a file that was finished. A checksum of 0 stands for none.
struct [[gnu::packed]] DataEnd {
  std::uint8_t opcode = kDataEnd;
  std::uint64_t length = 4;
  std::uint32_t crc = 0;
};

// Of a number, or of one of the structs above.
template <class Plain>
std::string BytesOf(const Plain& plain) {
  return {reinterpret_cast<const char*>(&plain), sizeof(plain)};
}

inline std::string Counted(const std::string& text) {
  return BytesOf<std::uint32_t>(text.size()) + text;
}

inline std::string Record(Opcode opcode, const std::string& content) {
  return BytesOf(opcode) + BytesOf<std::uint64_t>(content.size()) + content;
}

// A frame is a Prefix and its data.
inline std::uint32_t CrcOfFrame(std::string_view frame) {
  return Crc32(frame.substr(offsetof(Prefix, message)));
}

// MCAP has no checksum for the schema and the channel, so the library's name carries one.
inline std::string HeaderFor(std::string_view definitions) {
  const std::string library =
      absl::StrCat("safegap ", absl::Hex(Crc32(definitions), absl::kZeroPad8));
  return std::string(kMagic) + Record(kHeader, Counted("") + Counted(library));
}

}  // namespace safegap::server::mcap

#endif  // SAFEGAP_SERVER_MCAP_RECORDS_H_
