#include "core/io/gltf_codecs.h"

#include <draco/compression/decode.h>
#include <draco/compression/point_cloud/point_cloud_decoder.h>
#include <draco/core/varint_decoding.h>
#include <draco/metadata/metadata_decoder.h>
#include <meshoptimizer.h>

#include <algorithm>
#include <array>

#include "core/io/binary.h"

namespace nesots {
namespace {

// meshopt takes at least two bits for sixteen bytes.
constexpr size_t kBestMeshoptRatio = 64;

// The library asserts these.
bool IsValid(const MeshoptView& view) {
  const size_t stride = view.stride;
  if (view.mode != "ATTRIBUTES") {
    const bool whole = view.mode == "INDICES" || (view.mode == "TRIANGLES" && view.count % 3 == 0);
    return whole && (stride == 2 || stride == 4) && view.filter == "NONE";
  }
  if (view.filter == "OCTAHEDRAL") return stride == 4 || stride == 8;
  if (view.filter == "QUATERNION") return stride == 8;
  return stride > 0 && stride <= 256 && stride % 4 == 0 &&
         (view.filter == "NONE" || view.filter == "EXPONENTIAL");
}

// The library takes memory for as many vertices and faces as these first bytes declare.
void CheckDracoCounts(const Source& source, draco::DecoderBuffer buffer) {
  draco::DracoHeader header = {};
  if (!draco::PointCloudDecoder::DecodeHeader(&buffer, &header).ok() ||
      header.encoder_type != draco::TRIANGULAR_MESH) {
    throw source.Fault("a primitive is said to be a Draco mesh, and is none");
  }
  if (header.version_major != 2 || header.version_minor != 2) {
    throw source.Fault("version {}.{} of Draco is not supported; glTF has 2.2",
                       header.version_major, header.version_minor);
  }
  draco::GeometryMetadata metadata;
  bool sound = (header.flags & METADATA_FLAG_MASK) == 0 ||
               draco::MetadataDecoder().DecodeGeometryMetadata(&buffer, &metadata);
  const bool sequential = header.encoder_method == draco::MESH_SEQUENTIAL_ENCODING;
  uint8_t traversal = 0;
  uint32_t vertices = 0;
  uint32_t faces = 0;
  sound = sound && (sequential || buffer.Decode(&traversal)) &&
          draco::DecodeVarint(sequential ? &faces : &vertices, &buffer) &&
          draco::DecodeVarint(sequential ? &vertices : &faces, &buffer);
  if (!sound) throw source.Fault("a Draco mesh is cut off");
  source.CheckTriangles(faces);
  source.CheckVertices(vertices);
}

Scalar ScalarOf(draco::DataType type) {
  const auto size = static_cast<size_t>(draco::DataTypeLength(type));
  if (!draco::IsDataTypeIntegral(type)) return {Scalar::Kind::kFloat, size};
  const bool has_sign =
      type == draco::DT_INT8 || type == draco::DT_INT16 || type == draco::DT_INT32;
  return {has_sign ? Scalar::Kind::kSigned : Scalar::Kind::kUnsigned, size};
}

}  // namespace

std::string DecodeMeshopt(const Source& source, const MeshoptView& view) {
  if (view.bytes.starts_with('\xA1') || view.filter == "COLOR") {
    throw source.Fault(
        "version 1 of meshopt is not supported; export with EXT_meshopt_compression");
  }
  if (!IsValid(view)) {
    throw source.Fault("meshopt has no mode {} with the filter {} for {} entries of {} bytes",
                       Quoted(view.mode), Quoted(view.filter), view.count, view.stride);
  }
  const auto damaged = [&] { return source.Fault("a meshopt buffer is damaged or cut off"); };
  if (view.count * view.stride > kBestMeshoptRatio * view.bytes.size()) throw damaged();
  std::string plain(view.count * view.stride, '\0');
  auto* decode = meshopt_decodeVertexBuffer;
  if (view.mode == "TRIANGLES") decode = meshopt_decodeIndexBuffer;
  if (view.mode == "INDICES") decode = meshopt_decodeIndexSequence;
  if (decode(plain.data(), view.count, view.stride,
             reinterpret_cast<const unsigned char*>(view.bytes.data()), view.bytes.size()) != 0) {
    throw damaged();
  }
  if (view.filter == "OCTAHEDRAL") meshopt_decodeFilterOct(plain.data(), view.count, view.stride);
  if (view.filter == "QUATERNION") meshopt_decodeFilterQuat(plain.data(), view.count, view.stride);
  if (view.filter == "EXPONENTIAL") meshopt_decodeFilterExp(plain.data(), view.count, view.stride);
  return plain;
}

DracoMesh::DracoMesh(const Source& source, std::string_view bytes) : source_(&source) {
  draco::DecoderBuffer buffer;
  buffer.Init(bytes.data(), bytes.size());
  CheckDracoCounts(source, buffer);
  auto decoded = draco::Decoder().DecodeMeshFromBuffer(&buffer);
  if (!decoded.ok()) {
    throw source.Fault("a Draco mesh is damaged: {}", Printable(decoded.status().error_msg()));
  }
  mesh_ = std::move(decoded).value();
}

size_t DracoMesh::vertices() const { return mesh_->num_points(); }

std::vector<Triangle> DracoMesh::Triangles() const {
  std::vector<Triangle> triangles(mesh_->num_faces());
  for (uint32_t i = 0; i < triangles.size(); ++i) {
    const auto& [a, b, c] = mesh_->face(draco::FaceIndex(i));
    triangles[i] = {a.value(), b.value(), c.value()};
    if (std::ranges::max(triangles[i]) >= vertices()) {
      throw source_->Fault("a Draco mesh is damaged: its face {} uses no vertex", i);
    }
  }
  return triangles;
}

std::vector<double> DracoMesh::Attribute(uint32_t id, size_t width, bool normalized) const {
  const draco::PointAttribute* attribute = mesh_->GetAttributeByUniqueId(id);
  if (attribute == nullptr || attribute->num_components() < width) {
    throw source_->Fault("a Draco mesh has no attribute {} of {} numbers", id, width);
  }
  const Scalar type = ScalarOf(attribute->data_type());
  std::vector<double> values;
  for (uint32_t i = 0; i < vertices(); ++i) {
    source_->Poll(i);
    const draco::AttributeValueIndex entry = attribute->mapped_index(draco::PointIndex(i));
    if (entry.value() >= attribute->size()) {
      throw source_->Fault("a Draco mesh is damaged: its attribute {} is too short", id);
    }
    const auto* bytes = reinterpret_cast<const char*>(attribute->GetAddress(entry));
    for (size_t k = 0; k < width; ++k) {
      const double value = type.Read(bytes + k * type.size);
      values.push_back(normalized ? type.Normalized(value) : value);
    }
  }
  return values;
}

}  // namespace nesots
