// docs/file-formats.md describes the format.
#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "host/io/storage/atomic_write.hpp"
#include "host/io/storage/safetensors.hpp"
#include "host/methods/nmf/dictionary.hpp"
#include "host/system/files.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

constexpr const char* kFormat = "unweave-dictionary";
constexpr int kFormatVersion = 1;
constexpr const char* kTransform = "stft-hann-pooled";

/// 64-bit FNV-1a, over the numbers of the metadata and the bytes of the templates.
std::string checksum(const Dictionary& dictionary) {
  const std::string numbers =
      fmt::format("{},{},{}", dictionary.sample_rate, dictionary.window, dictionary.hop);
  std::uint64_t hash = 0xcbf29ce484222325ULL;
  for (const auto bytes :
       {std::as_bytes(std::span(numbers)), std::as_bytes(std::span(dictionary.templates))}) {
    for (const std::byte byte : bytes)
      hash = (hash ^ std::to_integer<unsigned>(byte)) * 0x100000001b3ULL;
  }
  return fmt::format("{:016x}", hash);
}

}  // namespace

Dictionary read_dictionary(const std::filesystem::path& path) {
  Safetensors file = read_safetensors(path);
  const auto number = [&](const std::string& key) {
    if (const std::optional<int> value = number_in<int>(file.metadata[key])) return *value;
    fail_on(path, "its " + key + " is missing or damaged");
  };
  if (file.metadata["format"] != kFormat)
    fail_on(path, "not a dictionary; `unweave learn` makes one");
  if (const int version = number("format_version"); version != kFormatVersion) {
    fail_on(path, fmt::format("it has format version {}, and this unweave reads version {}",
                              version, kFormatVersion));
  }
  if (const std::string& transform = file.metadata["transform"]; transform != kTransform) {
    fail_on(path, fmt::format("its transform is '{}', not '{}'", transform, kTransform));
  }
  const auto templates = std::find_if(file.arrays.begin(), file.arrays.end(),
                                      [](const Array& array) { return array.name == "templates"; });
  if (templates == file.arrays.end() || templates->shape.size() != 2)
    fail_on(path, "it holds no matrix of templates");

  Dictionary dictionary{path.stem().string(), number("sample_rate"), number("window"),
                        number("hop"),        templates->shape[0],   std::move(templates->values)};
  if (file.metadata.contains("checksum") && file.metadata["checksum"] != checksum(dictionary)) {
    fail_on(path, "it is damaged: the checksum does not match");
  }
  if (const std::string flaw = flaw_of(dictionary); !flaw.empty()) fail_on(path, flaw);
  return dictionary;
}

void write_dictionary(const std::filesystem::path& path, const Dictionary& dictionary) {
  if (const std::string flaw = flaw_of(dictionary); !flaw.empty()) fail_on(path, flaw);
  const std::int64_t bands = std::ssize(dictionary.templates) / dictionary.atoms;
  AtomicWrite draft;
  const Safetensors contents = {{{"templates", {dictionary.atoms, bands}, dictionary.templates}},
                                {{"format", kFormat},
                                 {"format_version", std::to_string(kFormatVersion)},
                                 {"transform", kTransform},
                                 {"sample_rate", std::to_string(dictionary.sample_rate)},
                                 {"window", std::to_string(dictionary.window)},
                                 {"hop", std::to_string(dictionary.hop)},
                                 {"checksum", checksum(dictionary)}}};
  writing(path, [&] { write_safetensors(draft.add(path), contents); });
  draft.move_files();
}

}  // namespace unweave
