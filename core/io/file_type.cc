#include "core/io/file_type.h"

#include <algorithm>
#include <array>

#include "core/io/images.h"
#include "core/io/meshes.h"
#include "core/io/text.h"

namespace nesots {
namespace {

using std::string_view_literals::operator""sv;

constexpr FileType kObj = {"OBJ", "an OBJ mesh", ReadObj, ReadObjTable};
constexpr FileType kOff = {"OFF", "an OFF mesh", ReadOff};
constexpr FileType kPly = {"PLY", "a PLY file", ReadPly, ReadPlyTable};
constexpr FileType kStl = {"STL", "an STL mesh", ReadStl};
constexpr FileType kGltf = {"glTF", "a glTF scene", ReadGltf};
constexpr FileType kGlb = {"GLB", "a glTF scene", ReadGltf};
constexpr FileType kNpy = {".npy", "a NumPy array", nullptr, ReadNpyTable};
constexpr FileType kUsda = {"", "a USD file", nullptr, ReadUsdaTable};  // Only our own.
constexpr FileType kText = {"text, CSV", "no known mesh or picture", nullptr, ReadTextTable};
constexpr FileType kExr = {"OpenEXR", "an OpenEXR picture", nullptr, nullptr, ReadExr};
constexpr FileType kJpeg = {"JPEG", "a JPEG picture", nullptr, nullptr, ReadJpeg};
constexpr FileType kPng = {"PNG", "a PNG picture", nullptr, nullptr, ReadPng};
constexpr FileType kRadiance = {".hdr", "a Radiance picture", nullptr, nullptr, ReadRadiance};
constexpr FileType kTiff = {"TIFF", "a TIFF picture", nullptr, nullptr, ReadTiff};

// How a format shows. Its extensions are separated by spaces.
struct Signs {
  std::string_view magic;
  std::string_view extensions;
};

struct Supported {
  Signs signs;
  const FileType* type;
  bool needs_magic = false;
};

// In the order in which messages list them.
constexpr std::array kSupported = {
    Supported{{}, &kText},
    Supported{{"\x93NUMPY", ".npy"}, &kNpy, true},
    Supported{{"#usda", ".usda"}, &kUsda},
    Supported{{"", ".obj"}, &kObj},
    Supported{{"ply\n", ".ply"}, &kPly},
    Supported{{"ply\r", ""}, &kPly},
    Supported{{"", ".stl"}, &kStl},
    Supported{{"", ".off"}, &kOff},
    Supported{{"", ".gltf"}, &kGltf},
    Supported{{"glTF\x02", ".glb"}, &kGlb},
    Supported{{"\x89PNG", ".png"}, &kPng, true},
    Supported{{"\xFF\xD8\xFF", ".jpg .jpeg"}, &kJpeg, true},
    Supported{{"v/1\x01", ".exr"}, &kExr, true},
    Supported{{"#?RADIANCE", ".hdr .pic"}, &kRadiance, true},
    Supported{{"#?RGBE", ".rgbe"}, &kRadiance, true},
    Supported{{"II*\0"sv, ".tif .tiff .tx"}, &kTiff, true},
    Supported{{"MM\0*"sv, ""}, &kTiff, true},
    Supported{{"II+\0"sv, ""}, &kTiff, true},
    Supported{{"MM\0+"sv, ""}, &kTiff, true},
};

struct Unsupported {
  Signs signs;
  std::string_view name;
  std::string_view advice;
};

constexpr std::string_view kExportMesh = "export the mesh as glTF, OBJ or PLY";
constexpr std::string_view kExportPicture = "save the picture as PNG or OpenEXR";
constexpr std::string_view kExportTable = "save the table as CSV or .npy";
constexpr std::string_view kUnpack = "unpack it first";

constexpr std::array kUnsupported = {
    Unsupported{{"Kaydara FBX", ".fbx"}, "FBX", kExportMesh},
    Unsupported{{"glTF\x01", ""}, "GLB version 1", "export glTF 2"},
    Unsupported{{"; FBX", ""}, "FBX", kExportMesh},
    Unsupported{{"PXR-USDC", ".usd .usdc .usdz"}, "USD", kExportMesh},
    Unsupported{{"Ogawa", ".abc"}, "Alembic", kExportMesh},
    Unsupported{{"DRACO", ".drc"}, "Draco", kExportMesh},
    Unsupported{{"BLENDER", ".blend"}, "Blender's own format", kExportMesh},
    Unsupported{{"", ".bgeo .geo .sc .hip"}, "Houdini's own format", kExportMesh},
    Unsupported{{"", ".ma .mb"}, "Maya's own format", kExportMesh},
    Unsupported{{"", ".3ds .max"}, "3ds Max's own format", kExportMesh},
    Unsupported{{"", ".dae"}, "COLLADA", kExportMesh},
    Unsupported{{"", ".3mf"}, "3MF", kExportMesh},
    Unsupported{{"ISO-10303", ".step .stp .iges .igs"}, "CAD geometry", kExportMesh},
    Unsupported{{"8BPS", ".psd"}, "Photoshop's own format", kExportPicture},
    Unsupported{{"GIF8", ".gif .bmp .tga .webp .dds .ktx .ktx2 .pfm .heic .avif"},
                "this kind of picture",
                kExportPicture},
    Unsupported{{"\xD0\xCF\x11\xE0", ".xls .xlsx .ods"}, "a workbook", kExportTable},
    Unsupported{{"", ".npz"}, "a NumPy archive", kExportTable},
    Unsupported{{"PK\x03\x04", ".zip"}, "a ZIP archive or workbook", "unpack it, or save as CSV"},
    Unsupported{{"\x1F\x8B", ".gz .bz2 .xz .zst .7z"}, "a compressed file", kUnpack},
    Unsupported{{"version https://git-lfs", ""}, "a Git LFS pointer", "run `git lfs pull`"},
};

bool HasMagic(const Signs& signs, std::string_view bytes) {
  return !signs.magic.empty() && bytes.starts_with(signs.magic);
}

bool HasExtension(const Signs& signs, const std::string& extension) {
  return !extension.empty() &&
         (std::string(signs.extensions) + ' ').find(extension + ' ') != std::string::npos;
}

// Text formats in a file whose name says nothing.
const FileType& TypeOfText(std::string_view bytes) {
  const std::string opening = '\n' + TextOpening(bytes);
  const auto has = [&](std::string_view text) { return opening.find(text) != std::string::npos; };
  if (opening.starts_with("\nOFF") || opening.starts_with("\nCOFF")) return kOff;
  if (opening.starts_with("\nsolid") && has("facet")) return kStl;
  if (opening.starts_with("\n{") && has("\"asset\"")) return kGltf;
  return has("\nv ") || has("\nmtllib ") ? kObj : kText;
}

}  // namespace

std::string FormatsFor(Content content) {
  std::vector<std::string> names;
  for (const Supported& format : kSupported) {
    const FileType& type = *format.type;
    const bool holds = (content == Content::kMesh && type.read_mesh != nullptr) ||
                       (content == Content::kList && type.read_table != nullptr) ||
                       (content == Content::kPicture && type.read_image != nullptr);
    if (holds && !type.name.empty()) names.emplace_back(type.name);
  }
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return OneOf(names);
}

const FileType& TypeOf(const Source& source) {
  source.ThrowIfCancelled();
  const std::string_view bytes = source.bytes();
  if (bytes.empty()) throw source.Fault("the file is empty");
  const std::string extension = ExtensionOf(source.name());
  const auto refusal = [&](const Unsupported& format) {
    return source.Fault("{} is not supported; {}", format.name, format.advice);
  };
  for (const Supported& format : kSupported) {
    if (HasMagic(format.signs, bytes) && extension != ".usd") return *format.type;
  }
  for (const Unsupported& format : kUnsupported) {
    if (HasExtension(format.signs, extension)) throw refusal(format);
  }
  for (const Unsupported& format : kUnsupported) {
    if (HasMagic(format.signs, bytes)) throw refusal(format);
  }
  for (const Supported& format : kSupported) {
    if (!HasExtension(format.signs, extension)) continue;
    if (!format.needs_magic) return *format.type;
    throw source.Fault("this is not {}: it begins with {}", format.type->description,
                       Quoted(bytes.substr(0, 12)));
  }
  return TypeOfText(bytes);
}

}  // namespace nesots
