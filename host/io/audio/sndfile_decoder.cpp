#include <algorithm>
#include <optional>

#include "host/io/audio/decoder.hpp"
#include "host/io/audio/headers.hpp"
#include "host/io/audio/sound_file.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using State = SampleChunk::State;

constexpr const char* kCutShort = "the file is cut short; what is there was used";

class SndfileDecoder final : public Decoder {
 public:
  SndfileDecoder(const Descriptor& file, const std::filesystem::path& path) {
    try {
      sound_.emplace(file, SFM_READ, info_);
    } catch (const InputError&) {
      if (!contains({".au", ".snd", ".vox", ".vox6", ".vox8", ".gsm"},
                    lower_case(path.extension().native())))
        throw;
      info_ = {};
      sound_.emplace(path, info_);
    }
    sample_rate = info_.samplerate;
    channels = info_.channels;
    const std::string start = file.read_at(0, channels > 2 ? 1 << 16 : 0);
    order_ = wav_channel_order(sound_->get(), info_, start);
    metadata = metadata_of(sound_->get(), info_, start);
    if (info_.frames != SF_COUNT_MAX) claimed_frames = info_.frames;
    const SampleChunk chunk = find_sample_chunk(file);
    if (chunk.state == State::cut_short) warning = kCutShort;
    if (chunk.state == State::streamed || chunk.state == State::unfinished)
      read_to_the_end(file, chunk);
  }

  int subtype() const { return info_.format & SF_FORMAT_SUBMASK; }

  std::int64_t read(float* samples, std::int64_t frames) override {
    if (ended_) return 0;
    const sf_count_t count = sf_readf_float(sound_->get(), samples, frames);
    sound_->check();
    if (!order_.empty()) reorder(samples, count);
    position_ += count;
    const bool damaged = sf_error(sound_->get()) != SF_ERR_NO_ERROR;
    ended_ = damaged || count == 0;
    const bool early = ended_ && position_ < info_.frames && info_.frames != SF_COUNT_MAX;
    if (damaged && !(is(SF_FORMAT_FLAC) && sound_->unread() <= 0))
      throw InputError(std::string("the audio is damaged (") + sf_strerror(sound_->get()) + ")");
    if (damaged || early) warning = kPartlyDecoded;
    constexpr std::int64_t kLongestTag = 4096;
    if (ended_ && is(SF_FORMAT_FLAC) && sound_->unread() > kLongestTag)
      warning =
          "the file goes on past the length in its header, and audio there is lost; encode it "
          "again";
    return count;
  }

  bool seek(std::int64_t frame) override {
    if (!has_plain_samples() || info_.frames == SF_COUNT_MAX) return false;
    position_ = frame;
    ended_ = frame >= info_.frames;
    if (!ended_ && sf_seek(sound_->get(), frame, SEEK_SET) != frame)
      throw InputError("the audio is cut short or damaged where the segment starts");
    return true;
  }

 private:
  bool is(int container) const { return (info_.format & SF_FORMAT_TYPEMASK) == container; }

  void reorder(float* samples, std::int64_t frames) const {
    std::vector<float> stored(channels);
    for (float* frame = samples; frame < samples + frames * channels; frame += channels) {
      std::copy_n(frame, channels, stored.begin());
      for (int c = 0; c < channels; ++c) frame[c] = stored[order_[c]];
    }
  }

  bool has_plain_samples() const {
    return subtype() <= SF_FORMAT_DOUBLE || subtype() == SF_FORMAT_ULAW ||
           subtype() == SF_FORMAT_ALAW;
  }

  void read_to_the_end(const Descriptor& file, const SampleChunk& chunk) {
    if (!has_plain_samples()) {
      if (chunk.state == State::unfinished)
        warning = "its header is unfinished, so audio at its end may be missing";
      return;
    }
    if (chunk.state == State::unfinished && info_.frames > 0)
      warning = "its header is unfinished; the audio past the declared end was used too";
    const bool big_endian =
        chunk.big_endian && (info_.format & SF_FORMAT_ENDMASK) != SF_ENDIAN_LITTLE;
    info_.format = SF_FORMAT_RAW | subtype() | (big_endian ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE);
    sound_.emplace(file, SFM_READ, info_, chunk.offset);
  }

  SF_INFO info_{};
  std::optional<SoundFile> sound_;
  std::vector<int> order_;
  std::int64_t position_ = 0;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Decoder> sndfile_decoder(const Descriptor& file,
                                         const std::filesystem::path& path) {
  try {
    auto decoder = std::make_unique<SndfileDecoder>(file, path);
    // The three MPEG layers, which older versions of sndfile.h do not name.
    if (decoder->subtype() >= 0x80 && decoder->subtype() <= 0x82) return nullptr;
    return decoder;
  } catch (const InputError& error) {
    throw InputError(std::string("not a readable audio file (") + error.what() + ")");
  }
}

}  // namespace unweave
