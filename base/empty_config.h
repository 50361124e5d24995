#ifndef SAFEGAP_BASE_EMPTY_CONFIG_H_
#define SAFEGAP_BASE_EMPTY_CONFIG_H_

namespace safegap {

// The server's warning about a Configure that sets nothing. The command knows it by its text.
inline constexpr char kEmptyConfigWarning[] =
    "config sets no field, so this call removes the layer. If you meant to set some, check their "
    "names: Node's @grpc/proto-loader drops snake_case fields in silence unless it is given "
    "keepCase: true";

}  // namespace safegap

#endif  // SAFEGAP_BASE_EMPTY_CONFIG_H_
