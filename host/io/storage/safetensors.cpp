#include "host/io/storage/safetensors.hpp"

#include <bit>
#include <fstream>
#include <nlohmann/json.hpp>

#include "host/system/files.hpp"

namespace unweave {
namespace {

using nlohmann::json;

static_assert(std::endian::native == std::endian::little,
              "values are stored as they are in memory");

constexpr std::int64_t kLengthBytes = 8;
constexpr std::int64_t kLongestHeader = 1 << 20;
constexpr std::int64_t kFloatBytes = sizeof(float);

/// Whether the shape has exactly this many elements. Dividing cannot overflow.
bool has_elements(const std::vector<std::int64_t>& shape, std::int64_t elements) {
  for (const std::int64_t side : shape) {
    if (side < 1 || elements % side != 0) return false;
    elements /= side;
  }
  return elements == 1;
}

}  // namespace

Safetensors read_safetensors(const std::filesystem::path& path) {
  check_readable(path);
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  const std::int64_t file_bytes = file.tellg();
  std::int64_t header_bytes = 0;
  file.seekg(0).read(reinterpret_cast<char*>(&header_bytes), kLengthBytes);
  if (!file || header_bytes < 2 || header_bytes > kLongestHeader)
    fail_on(path, "not a safetensors file");
  std::string text(header_bytes, ' ');
  if (!file.read(text.data(), header_bytes)) fail_on(path, "the file is cut short");

  Safetensors contents;
  std::int64_t unclaimed = file_bytes - kLengthBytes - header_bytes;
  const std::int64_t data_bytes = unclaimed;
  try {
    const json header = json::parse(text);
    for (const auto& [name, entry] : header.get_ref<const json::object_t&>()) {
      if (name == "__metadata__") {
        entry.get_to(contents.metadata);
        continue;
      }
      if (entry.at("dtype") != "F32") fail_on(path, "'" + name + "' is not in 32-bit floats");
      const auto [begin, end] = entry.at("data_offsets").get<std::array<std::int64_t, 2>>();
      Array array{name, entry.at("shape").get<std::vector<std::int64_t>>(), {}};
      if (begin < 0 || end < begin || (end - begin) % kFloatBytes != 0 ||
          !has_elements(array.shape, (end - begin) / kFloatBytes)) {
        fail_on(path, "the size of '" + name + "' does not fit its shape");
      }
      if (end > data_bytes || end - begin > unclaimed) fail_on(path, "the file is cut short");
      unclaimed -= end - begin;
      array.values.resize((end - begin) / kFloatBytes);
      file.seekg(kLengthBytes + header_bytes + begin);
      if (!file.read(reinterpret_cast<char*>(array.values.data()), end - begin))
        fail_on(path, "the file cannot be read to its end");
      contents.arrays.push_back(std::move(array));
    }
  } catch (const json::exception&) {
    fail_on(path, "its safetensors header is damaged");
  }
  return contents;
}

void write_safetensors(const std::filesystem::path& path, const Safetensors& contents) {
  json header = {{"__metadata__", contents.metadata}};
  std::int64_t offset = 0;
  for (const Array& array : contents.arrays) {
    const std::int64_t end = offset + kFloatBytes * std::ssize(array.values);
    header[array.name] = {
        {"dtype", "F32"}, {"shape", array.shape}, {"data_offsets", {offset, end}}};
    offset = end;
  }
  std::string text = header.dump();
  text.append(-text.size() % kLengthBytes, ' ');  // so that the values are aligned
  const std::int64_t header_bytes = std::ssize(text);

  std::vector<std::string_view> pieces = {
      {reinterpret_cast<const char*>(&header_bytes), kLengthBytes}, text};
  for (const Array& array : contents.arrays)
    pieces.emplace_back(reinterpret_cast<const char*>(array.values.data()),
                        kFloatBytes * array.values.size());
  write_file(path, pieces);
}

}  // namespace unweave
