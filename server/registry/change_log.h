#ifndef SAFEGAP_SERVER_REGISTRY_CHANGE_LOG_H_
#define SAFEGAP_SERVER_REGISTRY_CHANGE_LOG_H_

#include <string_view>

#include "absl/status/status.h"
#include "safegap/v1/journal.pb.h"

namespace safegap::server {

// Where a Registry writes each change before it makes it. Thread-safe.
class ChangeLog {
 public:
  virtual ~ChangeLog() = default;

  // Whether it takes every change, or only those of a config.
  virtual bool complete() const = 0;
  // Once this succeeds, the record outlives the process. `request` may be null.
  virtual absl::Status Append(const v1::JournalRecord& record,
                              const google::protobuf::Message* request) = 0;
  // Once this succeeds, what was appended before outlives the machine.
  virtual absl::Status Sync() = 0;
  // Removes what is stored of a fleet whose deletion has been appended and synced.
  virtual absl::Status Forget(std::string_view fleet_id) = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REGISTRY_CHANGE_LOG_H_
