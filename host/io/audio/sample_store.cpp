#include "host/io/audio/sample_store.hpp"

#include <algorithm>
#include <system_error>

#include "host/system/unavailable.hpp"

namespace unweave {
namespace {

constexpr Index kSampleBytes = sizeof(float);

}  // namespace

void SampleStore::make_room(Index bytes, const std::filesystem::path& folder) {
  start_.samples.reserve(bytes / kSampleBytes);
  folder_ = folder;
}

void SampleStore::append(const Audio& piece) {
  std::vector<float>& kept = start_.samples;
  if (!rest_ && (!folder_ || kept.size() + piece.samples.size() <= kept.capacity())) {
    kept.insert(kept.end(), piece.samples.begin(), piece.samples.end());
  } else {
    if (!rest_) rest_ = scratch_file(folder_.value_or(""));
    try {
      rest_.write_at((shape_.samples() - std::ssize(kept)) * kSampleBytes, piece.samples.data(),
                     std::ssize(piece.samples) * kSampleBytes);
    } catch (const std::system_error& error) {
      throw Unavailable(std::string("its samples cannot be kept in ") +
                        (folder_ == "" ? "$TMPDIR (" : "the output folder (") +
                        error.code().message() + ")");
    }
  }
  shape_.frames += piece.frames();
}

Audio SampleStore::read(IndexRange range) const {
  const Index first = std::min(range.first, shape_.frames) * shape_.channels;
  const Index end = std::min(range.first + range.count, shape_.frames) * shape_.channels;
  const Index split = std::clamp(std::ssize(start_.samples), first, end);
  Audio audio{shape_.sample_rate, shape_.channels, std::vector<float>(end - first)};
  if (split > first) std::copy_n(&start_.samples[first], split - first, audio.samples.begin());
  try {
    const Index bytes = (end - split) * kSampleBytes;
    if (bytes > 0 && rest_.read_at((split - std::ssize(start_.samples)) * kSampleBytes,
                                   &audio.samples[split - first], bytes) < bytes)
      throw std::system_error(std::make_error_code(std::errc::io_error));
  } catch (const std::system_error& error) {
    throw Unavailable("its samples cannot be read back (" + error.code().message() + ")");
  }
  return audio;
}

}  // namespace unweave
