#include "server/replay/skim.h"

#include <algorithm>

#include "server/recording/wire_fields.h"

namespace safegap::server {

std::string Skim(std::string_view message, std::initializer_list<int> lists,
                 absl::FunctionRef<bool(std::string_view)> is_wanted) {
  std::string kept;
  for (WireFields fields(message); fields.Next();) {
    if (std::ranges::count(lists, fields.number()) > 0) {
      WireFields item(fields.value());
      if (!item.Next() || item.number() != 1 || !is_wanted(item.value())) continue;
    }
    kept += fields.whole();
  }
  return kept;
}

}  // namespace safegap::server
