// Reads a paged list to its end.

#ifndef SAFEGAP_CLIENT_CPP_SRC_PAGES_H_
#define SAFEGAP_CLIENT_CPP_SRC_PAGES_H_

#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "base/status_macros.h"
#include "google/protobuf/repeated_ptr_field.h"

namespace safegap::client {

// `call(request)` fetches one page, of which `items` is the list.
template <class Request, class Response, class Item, class Call>
absl::StatusOr<std::vector<Item>> ReadAllPages(
    google::protobuf::RepeatedPtrField<Item>* (Response::*items)(), const Call& call) {
  constexpr int kLargestPage = 1000;
  Request request;
  request.set_page_size(kLargestPage);
  std::vector<Item> all;
  do {
    SAFEGAP_ASSIGN_OR_RETURN(Response page, call(request));
    for (Item& item : *(page.*items)()) all.push_back(std::move(item));
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return all;
}

}  // namespace safegap::client

#endif  // SAFEGAP_CLIENT_CPP_SRC_PAGES_H_
