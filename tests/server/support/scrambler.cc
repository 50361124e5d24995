#include "tests/server/support/scrambler.h"

#include <algorithm>
#include <array>
#include <cstdint>

#include "safegap/core/real.h"

namespace safegap::server::testing {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

int Scrambler::Choose(int count) {
  const std::string_view byte = Bytes(1);
  return byte.empty() ? 0 : static_cast<unsigned char>(byte[0]) % count;
}

std::string_view Scrambler::Bytes(std::size_t most) {
  const std::string_view taken = bytes_.substr(0, most);
  bytes_.remove_prefix(taken.size());
  return taken;
}

double Scrambler::Number() {
  constexpr std::array kEdges = {0.0,   -0.0,   1e-300, 1e-9,   0.001,     0.01,      0.05,
                                 0.1,   1.0,    -1.0,   2.0,    5.0,       10.0,      100.0,
                                 150.0, 1000.0, -1e4,   1e6,    -1e6,      1e7,       1e10,
                                 -1e10, 1e12,   1e99,   kUnset, kInfinity, -kInfinity};
  const int kind = Choose(8);
  if (kind < 4) return kEdges[Choose(kEdges.size())];
  if (kind < 7) return Choose(256) * 0.1;
  double number = 0;
  Bytes(sizeof(number)).copy(reinterpret_cast<char*>(&number), sizeof(number));
  return number;
}

std::string Scrambler::Id() {
  const int kind = Choose(16);
  if (kind == 0) return "";
  if (kind == 1) return std::string(254, '"') + (Choose(2) == 0 ? "é" : "\n\né");
  if (kind == 2) return std::string(Bytes(3));
  return "v" + std::to_string(kind - 3);
}

void Scrambler::Scramble(Message& message) {
  for (int changes = Choose(4); changes > 0; --changes) ChangeOneField(message);
}

void Scrambler::ChangeOneField(Message& message) {
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  if (type.field_count() == 0) return;
  const google::protobuf::Reflection& r = *message.GetReflection();
  const FieldDescriptor* field = type.field(Choose(type.field_count()));
  const bool repeated = field->is_repeated();
  const int size = repeated ? r.FieldSize(message, field) : 0;
  const int action = Choose(8);
  if (action == 7) return size > 0 ? r.RemoveLast(&message, field) : r.ClearField(&message, field);
  const int index = size > 0 && action < 6 ? Choose(std::min(size, 256)) : -1;

#define SAFEGAP_PUT(Type, value)                    \
  !repeated   ? r.Set##Type(&message, field, value) \
  : index < 0 ? r.Add##Type(&message, field, value) \
              : r.SetRepeated##Type(&message, field, index, value)

  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return SAFEGAP_PUT(Double, Number());
    case FieldDescriptor::CPPTYPE_STRING:
      return SAFEGAP_PUT(String, Id());
    case FieldDescriptor::CPPTYPE_BOOL:
      return SAFEGAP_PUT(Bool, Choose(2) == 1);
    case FieldDescriptor::CPPTYPE_ENUM:
      return SAFEGAP_PUT(EnumValue, Choose(40) - 1);
    case FieldDescriptor::CPPTYPE_UINT32:
      return SAFEGAP_PUT(UInt32, Choose(8) - 1);
    case FieldDescriptor::CPPTYPE_UINT64:
      return SAFEGAP_PUT(UInt64, Choose(8) - 1);
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return ChangeOneField(!repeated   ? *r.MutableMessage(&message, field)
                            : index < 0 ? *r.AddMessage(&message, field)
                                        : *r.MutableRepeatedMessage(&message, field, index));
    default:
      return;
  }
#undef SAFEGAP_PUT
}

}  // namespace safegap::server::testing
