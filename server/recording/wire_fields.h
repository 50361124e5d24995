#ifndef SAFEGAP_SERVER_RECORDING_WIRE_FIELDS_H_
#define SAFEGAP_SERVER_RECORDING_WIRE_FIELDS_H_

#include <cstdint>
#include <string_view>

#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"

namespace safegap::server {

// Walks through the fields of an encoded message of under 2 GiB, and decodes none.
class WireFields {
 public:
  explicit WireFields(std::string_view message)
      : message_(message),
        in_(reinterpret_cast<const std::uint8_t*>(message.data()),
            static_cast<int>(message.size())) {}

  // False at the end, and at bytes that are no field.
  bool Next() {
    using google::protobuf::internal::WireFormatLite;
    start_ = in_.CurrentPosition();
    const std::uint32_t tag = in_.ReadTag();
    number_ = WireFormatLite::GetTagFieldNumber(tag);
    value_bytes_ = 0;
    if (WireFormatLite::GetTagWireType(tag) != WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      return tag != 0 && WireFormatLite::SkipField(&in_, tag);
    }
    return in_.ReadVarintSizeAsInt(&value_bytes_) && in_.Skip(value_bytes_);
  }
  // Once Next has returned false: whether that was the end.
  bool ended() const { return start_ == std::ssize(message_); }

  int number() const { return number_; }
  // With its tag.
  std::string_view whole() const { return message_.substr(start_, in_.CurrentPosition() - start_); }
  // Of a string or a message.
  std::string_view value() const {
    return message_.substr(in_.CurrentPosition() - value_bytes_, value_bytes_);
  }

 private:
  const std::string_view message_;
  google::protobuf::io::CodedInputStream in_;
  int start_ = 0;
  int number_ = 0;
  int value_bytes_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RECORDING_WIRE_FIELDS_H_
