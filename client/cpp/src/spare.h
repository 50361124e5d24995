// What a client keeps of its fleet, by docs/recovery.md. It makes no calls.

#ifndef SAFEGAP_CLIENT_CPP_SRC_SPARE_H_
#define SAFEGAP_CLIENT_CPP_SRC_SPARE_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "google/protobuf/message_lite.h"
#include "safegap/v1/recovery.pb.h"
#include "safegap/v1/transfer.pb.h"

namespace safegap::client {

// Small enough for any limit that a server is likely to have on messages.
inline constexpr std::size_t kPieceBytes = 256 << 10;

// A writer's ID and bookmark, the layers of config that it was told of, and perhaps a history.
// safegap/spare.py is its twin.
class Spare {
 public:
  explicit Spare(std::size_t max_history_bytes);

  const v1::Writer& writer() const { return writer_; }
  // Whether this writer has changed the fleet since it last deleted it.
  bool has_changed() const { return has_changed_; }
  // Whether it is time for a new export.
  bool wants_export() const;

  // Each takes the receipt of one kind of call. `method` is a literal.
  void Keep(const v1::Receipt& receipt);  // a read or a restore
  void KeepChange(const v1::Receipt& receipt, const char* method,
                  const google::protobuf::MessageLite& request);
  void KeepImport(const v1::Receipt& receipt);
  void KeepExport(const v1::Receipt& receipt, std::string exported);
  // An empty receipt stands for none. All is then forgotten, unless it is a deletion.
  void KeepDeletion(const v1::Receipt& receipt);

  // After an export that failed, so that the next changes do not each wait for another.
  void PostponeExport();
  // Whether there was one.
  bool DropHistory();

  // Hands `write` each message of a RestoreFleet but the first, until it returns false.
  void Offer(absl::FunctionRef<bool(const v1::RestoreFleetRequest&)> write) const;

 private:
  struct Change {
    const char* method;
    std::string request;
  };
  struct History {
    std::string exported;  // empty if the first change made the fleet
    std::vector<Change> changes;
    std::size_t bytes = 0;  // of the changes
    std::size_t renew_at_bytes = 0;
  };

  // A writer takes itself to be alone after this many changes in a row that broke no history.
  static constexpr int kChangesToBeAlone = 32;
  // It then answers this many broken histories with an export, as they may be an operator's doing.
  static constexpr int kBreaksToBeShared = 4;

  void StartHistory(std::string exported);

  std::size_t max_history_bytes_;
  v1::Writer writer_;
  std::map<std::pair<int, std::string>, v1::ConfigLayer> layers_;  // by kind and vehicle
  std::optional<History> history_;
  bool has_changed_ = false;
  int unbroken_changes_ = kChangesToBeAlone;
  std::int64_t breaks_ = 0;          // since it was last alone
  bool broken_while_alone_ = false;  // and no export has been tried since
};

}  // namespace safegap::client

#endif  // SAFEGAP_CLIENT_CPP_SRC_SPARE_H_
