#include "client/command/cli/fleet/layer_edit.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace safegap::cli {

absl::StatusOr<LayerEdit> LayerEdit::Create(const v1::VehicleConfig& set,
                                            const std::vector<std::string>& unset, bool replace) {
  if (set.ByteSizeLong() == 0 && unset.empty() && !replace) {
    return absl::InvalidArgumentError(
        "nothing to change; give a field's flag, --config, --unset or --replace (see --help)");
  }
  LayerEdit edit;
  edit.set_ = set;
  edit.replace_ = replace;
  for (const std::string& name : unset) {
    const LayerField field =
        v1::VehicleConfig::descriptor()->FindFieldByName(absl::StrReplaceAll(name, {{"-", "_"}}));
    if (field == nullptr) {
      return absl::InvalidArgumentError(
          absl::StrCat("--unset: a config has no field '", name, "'"));
    }
    if (Declares(set, field)) {
      return absl::InvalidArgumentError(absl::StrCat(field->name(), " is both set and unset"));
    }
    edit.unset_.push_back(field);
  }
  return edit;
}

v1::VehicleConfig LayerEdit::AppliedTo(v1::VehicleConfig layer) const {
  if (replace_) layer.Clear();
  layer.MergeFrom(set_);
  for (const LayerField field : unset_)
    v1::VehicleConfig::GetReflection()->ClearField(&layer, field);
  return layer;
}

std::vector<LayerField> LayerEdit::FieldsChangedIn(const v1::VehicleConfig& layer) const {
  std::vector<LayerField> fields = DeclaredFields(set_);
  const v1::VehicleConfig edited = AppliedTo(layer);
  for (const LayerField field : DeclaredFields(layer)) {
    if (!Declares(edited, field)) fields.push_back(field);
  }
  return fields;
}

}  // namespace safegap::cli
