// Refusals that more than one request can meet.

#ifndef SAFEGAP_SERVER_FLEET_ERRORS_H_
#define SAFEGAP_SERVER_FLEET_ERRORS_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "safegap/core/state.h"
#include "safegap/v1/filter.pb.h"
#include "server/base/name.h"

namespace safegap::server {

// The one ErrorCode that the core has no use for.
inline constexpr auto kNoRoom = static_cast<Fault::Kind>(v1::ERROR_CODE_RESOURCE_EXHAUSTED);

inline std::string NoBytesLeft(std::int64_t limit) {
  return absl::StrCat("the server's fleets hold its limit of ", limit,
                      " bytes; see --max-state-bytes");
}

inline Fault NoRoomFault(std::string_view field, const std::string& why) {
  return {kNoRoom, field, absl::StrCat(std::string(field), " is new, and ", why)};
}

inline Fault NoConfigFault() {
  return {Fault::Kind::kMissing, "config",
          "config is missing: no layer declares anything, and the server has --require-config"};
}

// `owner` is "vehicle" or "system".
inline Fault TakenFault(std::string_view field, const char* owner) {
  return {
      Fault::Kind::kOutOfRange, field,
      absl::StrCat(std::string(field), " is in use by a ", owner, "; reset or delete that first")};
}

inline Fault MissingFault(std::string_view field) { return DescribeBadId(field, ""); }

// `kind` is "fleet", "vehicle" and so on.
inline absl::Status NoSuch(const char* kind, std::string_view id) {
  return absl::NotFoundError(absl::StrCat("there is no ", kind, " ", Quoted(id)));
}

// For layers from elsewhere that this server's own make invalid.
inline absl::Status ConfigsClash(const absl::Status& why) {
  if (!absl::IsInvalidArgument(why)) return why;
  return absl::FailedPreconditionError(absl::StrCat(
      "the fleet's configs do not go with this server's --config, or with each other: ",
      why.message()));
}

// RESOURCE_EXHAUSTED if a request's `field` has more than `max_batch` entries.
inline absl::Status CheckBatch(const char* field, std::int64_t size, std::int64_t max_batch) {
  if (size <= max_batch) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(field, " has ", size, " entries; the limit is ",
                                                   max_batch, "; see --max-batch"));
}

inline void WriteError(const Fault& fault, v1::Error& error) {
  error.set_code(static_cast<v1::ErrorCode>(fault.kind));
  error.set_field(std::string(fault.field));
  error.set_message(fault.message);
}

inline void WriteLeadSpeedError(int position, std::string_view vehicle_id, const Fault& fault,
                                v1::LeadSpeedError& error) {
  error.set_position(position);
  error.set_vehicle_id(std::string(vehicle_id));
  WriteError(fault, *error.mutable_error());
}

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_ERRORS_H_
