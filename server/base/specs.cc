#include "server/base/specs.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "core/request/table.h"
#include "nesots/sample.h"
#include "proto/digest.h"

namespace nesots::server {
namespace {

using google::protobuf::DynamicCastToGenerated;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using proto::Sha256;

std::vector<const FieldDescriptor*> FieldsSetIn(const Message& message) {
  std::vector<const FieldDescriptor*> fields;
  message.GetReflection()->ListFields(message, &fields);  // In the order of their numbers.
  return fields;
}

void ClearDefaults(v1::SampleSpec& spec) {
  const bool fixed = spec.domain() > 0 && spec.domain() <= v1::Domain_MAX &&
                     Domains()[spec.domain() - 1].dimension > 0;
  if (spec.dimension() == 2 || fixed || !spec.size().empty()) spec.clear_dimension();
  if (spec.pattern() == v1::PATTERN_NATURAL) spec.clear_pattern();
  if (spec.up() == v1::UP_AXIS_Z) spec.clear_up();
  if (spec.radius() == 1) spec.clear_radius();
  if (spec.seed() == 1) spec.clear_seed();
  if (spec.method() == v1::METHOD_AUTO) spec.clear_method();
  if (spec.quality() == v1::QUALITY_STANDARD) spec.clear_quality();
  if (spec.coordinates() == v1::COORDINATES_STANDARD) spec.clear_coordinates();
  if (spec.density().convention() == v1::CONVENTION_OPENEXR) {
    spec.mutable_density()->clear_convention();
  }
  if (spec.density().source_case() == v1::Density::SOURCE_NOT_SET) spec.clear_density();
  if (spec.sliced().ByteSizeLong() == 0) spec.clear_sliced();
  if (spec.patch().ByteSizeLong() == 0) spec.clear_patch();
  if (spec.part().count() == 1 && spec.part().index() == 0) spec.clear_part();
}

void KeepExtension(v1::Asset& file) {
  std::string extension = std::filesystem::path(file.name()).extension();
  for (char& letter : extension) letter = std::tolower(static_cast<unsigned char>(letter));
  file.set_name(extension);
}

template <typename Input>
void ForgetFileName(Message& message) {
  auto* input = DynamicCastToGenerated<Input>(&message);
  if (input != nullptr && input->has_file()) KeepExtension(*input->mutable_file());
}

void Normalize(Message& message) {
  if (auto* spec = DynamicCastToGenerated<v1::SampleSpec>(&message)) ClearDefaults(*spec);
  if (auto* mesh = DynamicCastToGenerated<v1::Mesh>(&message)) {
    std::stable_sort(mesh->mutable_side_files()->begin(), mesh->mutable_side_files()->end(),
                     [](const v1::Asset& a, const v1::Asset& b) { return a.name() < b.name(); });
  }
  ForgetFileName<v1::Mesh>(message);
  ForgetFileName<v1::Points>(message);
  ForgetFileName<v1::Density>(message);
  ForgetFileName<v1::Texture>(message);
  ForgetFileName<v1::Tile>(message);
}

// One value of a field as text that tells it from every other value. Messages have none.
std::string TextOf(const Message& message, const FieldDescriptor* field, int index) {
  const auto* reflection = message.GetReflection();
  const auto text = [&](auto single, auto repeated) {
    return fmt::format("{}", field->is_repeated() ? (reflection->*repeated)(message, field, index)
                                                  : (reflection->*single)(message, field));
  };
  using google::protobuf::Reflection;
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return text(&Reflection::GetInt32, &Reflection::GetRepeatedInt32);
    case FieldDescriptor::CPPTYPE_INT64:
      return text(&Reflection::GetInt64, &Reflection::GetRepeatedInt64);
    case FieldDescriptor::CPPTYPE_UINT32:
      return text(&Reflection::GetUInt32, &Reflection::GetRepeatedUInt32);
    case FieldDescriptor::CPPTYPE_UINT64:
      return text(&Reflection::GetUInt64, &Reflection::GetRepeatedUInt64);
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return text(&Reflection::GetDouble, &Reflection::GetRepeatedDouble);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return text(&Reflection::GetFloat, &Reflection::GetRepeatedFloat);
    case FieldDescriptor::CPPTYPE_BOOL:
      return text(&Reflection::GetBool, &Reflection::GetRepeatedBool);
    case FieldDescriptor::CPPTYPE_ENUM:
      return text(&Reflection::GetEnumValue, &Reflection::GetRepeatedEnumValue);
    case FieldDescriptor::CPPTYPE_STRING:
      return text(&Reflection::GetString, &Reflection::GetRepeatedString);
    case FieldDescriptor::CPPTYPE_MESSAGE:
      break;
  }
  return {};
}

// Adds a message's own fields. Those of the messages inside it are to follow.
void AddFields(const Message& message, Sha256& digest) {
  for (const FieldDescriptor* field : FieldsSetIn(message)) {
    const int size = field->is_repeated() ? message.GetReflection()->FieldSize(message, field) : 1;
    for (int index = 0; index < size; ++index) {
      const std::string text = TextOf(message, field, index);
      digest.Add(fmt::format("{}:{}:{}", field->number(), text.size(), text));
    }
  }
  digest.Add(";");
}

std::string KeyOf(std::string_view scope, std::string_view what) {
  return Sha256().Add(fmt::format("{}\n{}\n{}", kEngineVersion, what, scope)).Hex();
}

}  // namespace

void ForEachMessage(Message& message, const std::function<void(Message&)>& visit) {
  visit(message);
  const auto* reflection = message.GetReflection();
  for (const FieldDescriptor* field : FieldsSetIn(message)) {
    if (field->message_type() == nullptr) continue;
    if (!field->is_repeated()) {
      ForEachMessage(*reflection->MutableMessage(&message, field), visit);
      continue;
    }
    for (int index = 0; index < reflection->FieldSize(message, field); ++index) {
      ForEachMessage(*reflection->MutableRepeatedMessage(&message, field, index), visit);
    }
  }
}

std::vector<v1::Asset> AssetsOf(v1::JobSpec spec) {
  std::vector<v1::Asset> assets;
  ForEachMessage(spec, [&](Message& message) {
    if (const auto* asset = DynamicCastToGenerated<v1::Asset>(&message)) assets.push_back(*asset);
  });
  return assets;
}

v1::JobSpec Outline(v1::JobSpec spec) {
  ForEachMessage(spec, [](Message& message) {
    const auto* type = message.GetDescriptor();
    // Their lists are short.
    if (type == v1::SampleSpec::descriptor() || type == v1::Window::descriptor()) return;
    for (const FieldDescriptor* field : FieldsSetIn(message)) {
      if (field->is_packable()) message.GetReflection()->ClearField(&message, field);
    }
  });
  return spec;
}

std::string CanonicalDigest(v1::JobSpec spec) {
  Sha256 digest;
  ForEachMessage(spec, [&](Message& message) {
    Normalize(message);
    AddFields(message, digest);
  });
  return digest.Hex();
}

v1::SampleSpec AtRest(v1::SampleSpec spec) {
  if (!spec.has_pose()) return spec;
  spec.clear_pose();
  spec.clear_columns();
  if (spec.has_part() || spec.has_within()) spec.set_id(true);
  return spec;
}

ResultKeys KeysOf(std::string_view owner, const v1::JobSpec& spec) {
  const std::string result = KeyOf(owner, CanonicalDigest(spec));
  if (!spec.sample().has_pose()) return {.result = result, .basis = result};
  v1::JobSpec at_rest;
  *at_rest.mutable_sample() = AtRest(spec.sample());
  return {.result = result, .basis = KeyOf(owner, CanonicalDigest(std::move(at_rest)))};
}

ResultKeys KeysOf(v1::JobSpec::KindCase kind, const std::string& basis) {
  return {.result = KeyOf(basis, std::to_string(kind)), .basis = basis};
}

}  // namespace nesots::server
