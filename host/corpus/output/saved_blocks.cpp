#include "host/corpus/output/saved_blocks.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "host/system/files.hpp"
#include "host/system/hash.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

// A file holds the checksum of all that follows it, the size of a description in CBOR, that
// description, and each stem's floats.
constexpr Index kChecksumBytes = 16;

fs::path folder_of(const Workspace& workspace, const std::string& track) {
  return workspace.shared_folder() / fmt::format("stretches-{:016x}", hash_of(track));
}

template <class Values>
std::string_view bytes_of(const Values& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0])};
}

Json description_of(const Result& result) {
  const Separation& own = result.separation;
  Json stems = Json::array();
  for (const auto& [name, audio] : own.stems)
    stems.push_back({name, audio.sample_rate, audio.channels, audio.samples.size()});
  return {stems,     own.angles,       own.method, own.reason,    own.warnings,
          own.costs, result.histogram, own.signs,  result.energy, result.calibration};
}

/// Reads a file from its checksum on, and follows the hash.
class CheckedReader {
 public:
  explicit CheckedReader(const fs::path& path) : file_(path, O_RDONLY) {}

  /// None if so many are not there.
  template <class Value>
  std::vector<Value> take(std::size_t count) {
    const auto left = static_cast<std::size_t>(std::max<Index>(file_.size() - offset_, 0));
    std::vector<Value> values(count <= left / sizeof(Value) ? count : 0);
    const std::string_view bytes = bytes_of(values);
    offset_ += file_.read_at(offset_, values.data(), std::ssize(bytes));
    hasher_.add(bytes.data(), bytes.size());
    return values;
  }
  bool is_sound() const { return file_.read_at(0, kChecksumBytes) == hasher_.text(); }

 private:
  Descriptor file_;
  Index offset_ = kChecksumBytes;
  Hasher hasher_;
};

}  // namespace

SavedBlocks::SavedBlocks(const Workspace& workspace, const CorpusJob& job, const std::string& track,
                         const Record& record, const std::string& processor, const Layout& layout)
    : folder_(folder_of(workspace, track)) {
  std::string terms = fmt::format("faded {} {} {} {} {} {} {}", record.made_by, processor,
                                  record.samples_hash, record.shape.sample_rate,
                                  record.shape.channels, record.given, draws_pictures(job));
  for (const auto& [context, output] : layout.blocks)
    terms += fmt::format(" {} {} {} {}", context.first, context.count, output.first, output.count);
  key_ = fmt::format("{:016x}", hash_of(terms));
  writing(folder_, [&] {
    if (job.overwrite || !fs::exists(folder_ / key_)) fs::remove_all(folder_);
    fs::create_directories(folder_ / key_);
  });
}

fs::path SavedBlocks::path_of(Index block) const {
  return folder_ / key_ / std::to_string(block);
}

void SavedBlocks::save(Index block, const Result& result) const {
  const std::vector<std::uint8_t> description = Json::to_cbor(description_of(result));
  const std::array size = {description.size()};
  std::vector<std::string_view> pieces = {bytes_of(size), bytes_of(description)};
  for (const Stem& stem : result.separation.stems) pieces.push_back(bytes_of(stem.audio.samples));
  writing(path_of(block), [&] {
    const Descriptor file(path_of(block), O_WRONLY | O_CREAT | O_TRUNC);
    Hasher hasher;
    Index offset = kChecksumBytes;
    for (const std::string_view piece : pieces) {
      hasher.add(piece.data(), piece.size());
      file.write_at(std::exchange(offset, offset + std::ssize(piece)), piece.data(),
                    std::ssize(piece));
    }
    file.write_at(0, hasher.text().data(), kChecksumBytes);
  });
}

std::optional<Result> SavedBlocks::load(Index block) const {
  try {
    CheckedReader reader(path_of(block));
    const std::vector<std::size_t> size = reader.take<std::size_t>(1);
    const Json description = Json::from_cbor(reader.take<std::uint8_t>(size.empty() ? 0 : size[0]));
    Result result;
    Separation& own = result.separation;
    for (const Json& stem : description.at(0))
      own.stems.push_back({stem.at(0), {stem.at(1), stem.at(2), reader.take<float>(stem.at(3))}});
    std::size_t next = 1;
    const auto read = [&](auto&... fields) { (description.at(next++).get_to(fields), ...); };
    read(own.angles, own.method, own.reason, own.warnings, own.costs, result.histogram, own.signs,
         result.energy, result.calibration);
    return reader.is_sound() ? std::optional(std::move(result)) : std::nullopt;
  } catch (const std::system_error&) {
    return std::nullopt;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

void SavedBlocks::remove_all(const Workspace& workspace, const std::string& track) {
  std::error_code ignored;
  fs::remove_all(folder_of(workspace, track), ignored);
}

}  // namespace unweave
