#ifndef SAFEGAP_SERVER_BASE_CRC_H_
#define SAFEGAP_SERVER_BASE_CRC_H_

#include <libdeflate.h>

#include <cstdint>
#include <string_view>

namespace safegap::server {

// The CRC-32 of zlib, gzip and MCAP, going on from that of the bytes before. libdeflate's is
// several times as fast as zlib's, which a tick with the journal would feel.
inline std::uint32_t Crc32(std::string_view bytes, std::uint32_t before = 0) {
  return bytes.empty() ? before : libdeflate_crc32(before, bytes.data(), bytes.size());
}

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_BASE_CRC_H_
